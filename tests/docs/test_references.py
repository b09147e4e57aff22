"""What a page names must exist, also in the blocks that cannot be run."""

import argparse
import inspect
import json
import re
import shlex
from importlib.util import find_spec
from typing import get_args
from urllib.parse import unquote, urlsplit

import pytest

import carleman_engine
from carleman_engine import Problem, Settings, plots
from carleman_engine.errors import WarningCode
from carleman_engine.problem.formula.operations import FUNCTIONS, SYNONYMS
from carleman_engine.result import StopReason
from service.cli.parser import build_parser
from tests.docs.pages import PAGES, ROOT, anchors, blocks, every_page, inline, links
from worker.settings import ServiceSettings

LANGUAGES = {"sh", "python", "json", "text", "csv", "ini", "yaml", "toml", "nginx", "matlab"}


def shell_lines(page):
    texts = [block.text for block in blocks(page) if block.language == "sh"]
    return [line.strip() for text in texts for line in text.replace("\\\n", " ").splitlines()]


def mentions(page, pattern):
    texts = [*shell_lines(page), *(part.content for part in inline(page, "code_inline"))]
    return {found for text in texts for found in re.findall(pattern, text)}


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for link in map(urlsplit, links(page)):
        target = page.parent / unquote(link.path) if link.path else page
        if not link.scheme and not (
            target.exists() and (not link.fragment or unquote(link.fragment) in anchors(target))
        ):
            broken.append(link.geturl())
    assert broken == []


def test_the_readme_leads_to_every_page():
    reached = {ROOT / urlsplit(link).path for link in links(PAGES[0])}
    assert set(PAGES[1:]) - reached == set()


@every_page
def test_no_block_escapes_the_tests_by_its_language(page):
    assert [block.line for block in blocks(page) if block.language not in LANGUAGES] == []


@every_page
def test_json_python_and_commands_parse(page):
    for block in blocks(page):
        if block.language == "json":
            json.loads(block.text)
        if block.language == "python":
            compile(block.text, page, "exec")
    for line in shell_lines(page):
        if command := re.match(r'(?:\w+=\S*\s+)*(?:\S*/)?carleman ((?:"[^"]*"|[^|&;<>])*)', line):
            words = shlex.split(command[1], comments=True)
            assert {"--help", "--version"} & set(words) or build_parser().parse_args(words).run


@every_page
def test_make_targets_and_modules_exist(page):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert mentions(page, r"^make ([a-z][\w-]*)") - set(targets) == set()
    modules = mentions(page, r"python3? -m ([a-z_][a-z_.\d]*[a-z_\d])(?:\s|$)")
    assert [name for name in modules if find_spec(name) is None] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        (
            "reference/problem.md",
            [*Problem.key_names().values(), *Settings.model_fields, *FUNCTIONS, *SYNONYMS],
        ),
        ("reference/api.md", [*get_args(WarningCode), *get_args(StopReason)]),
        (
            "doing/deployment.md",
            [f"CARLEMAN_{name.upper()}" for name in ServiceSettings.model_fields],
        ),
    ],
)
def test_every_key_function_code_and_variable_is_documented(page, names):
    documented = {part.content for part in inline(ROOT / "docs" / page, "code_inline")}
    assert set(names) - documented == set()


def test_every_command_and_flag_is_documented():
    text = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")

    def words(parser):
        for action in parser._actions:
            yield from (flag for flag in action.option_strings if flag.startswith("--"))
            if isinstance(action, argparse._SubParsersAction):
                for name, command in action.choices.items():
                    yield name
                    yield from words(command)

    assert {word for word in words(build_parser()) if word not in text} == set()


@pytest.mark.parametrize("module", [carleman_engine, plots], ids=lambda module: module.__name__)
def test_every_public_name_is_in_the_python_reference_with_real_parameters(module):
    spans = [part.content for part in inline(ROOT / "docs/reference/library.md", "code_inline")]
    assert set(module.__all__) - {span.partition("(")[0] for span in spans} == set()
    for name, _, parameters in (span.partition("(") for span in spans):
        if parameters and name in module.__all__:
            real = inspect.signature(getattr(module, name)).parameters
            assert set(re.findall(r"(?:^|, )(\w+)", parameters)) - set(real) == set(), name


def test_the_paths_that_the_architecture_names_exist():
    page, folders = ROOT / "docs/doing/architecture.md", (ROOT, ROOT / "carleman_engine")
    paths = mentions(page, r"^[\w/]+(?:/|\.py|\.toml)$") - {"__init__.py"}
    assert {path for path in paths if not any((each / path).exists() for each in folders)} == set()
