"""Adds to the site each source file that a page links to, and the help of every command."""

import re
from pathlib import Path

import click
from mkdocs.structure.files import File, InclusionLevel

from osar_env.cli import osar

ROOT = Path(__file__).parent.parent
SOURCE_LINK = re.compile(r"\]\(\.\./([^)#]+)\)")


def on_files(files, config):
    pages = [file.content_string for file in files.documentation_pages()]
    for name in sorted({name for page in pages for name in SOURCE_LINK.findall(page)}):
        text = (ROOT / name).read_text()
        page = text if name.endswith(".md") else f"# {name}\n\n````python\n{text}````\n"
        page = page.replace("](docs/", "](../").replace("](CHANGELOG.md", "](CHANGELOG.md.md")
        unlisted = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, f"source/{name}.md", content=page, inclusion=unlisted))


def helps(command, context):
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            inner = command.get_command(context, name)
            yield from helps(inner, click.Context(inner, context, name))
    else:
        yield f"### {context.command_path}\n\n```text\n{command.get_help(context)}\n```\n"


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        markdown += "\n" + "\n".join(
            helps(osar, click.Context(osar, None, "osar", show_default=True))
        )
    return markdown if page.file.generated_by else SOURCE_LINK.sub(r"](source/\1.md)", markdown)
