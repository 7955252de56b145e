"""Link the site to the PDF and to the repository, wherever there is one to link to."""

import os
from html import escape
from typing import Any

from docutils import nodes

# `make pdf` sets this to the name of the file that it goes on to print.
PDF_VARIABLE = "FLOOD_BOOK_PDF"


def _link_repository(app: Any, config: Any) -> None:
    options = config.html_theme_options
    if address := escape(options["repository_url"]):
        options["extra_footer"] += f' Source: <a href="{address}">{address}</a>.'


def _link_pdf_on_front_page(app: Any, tree: Any, page: str) -> None:
    if page == app.config.root_doc:
        address = "../" * page.count("/") + os.environ[PDF_VARIABLE]
        link = nodes.reference("", "Download the whole book as a PDF", refuri=address)
        # Below the subtitle, which is the first paragraph.
        subtitle = tree.next_node(nodes.paragraph)
        offer = nodes.paragraph("", "", link, classes=["web-only"])
        subtitle.parent.insert(subtitle.parent.index(subtitle) + 1, offer)


def _link_pdf_in_menu(app: Any, page: str, template: str, context: Any, tree: Any) -> None:
    """Make the theme's PDF button, which would print one page, give the whole book."""
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button["label"] == "download-pdf-button":
                address = context["pathto"](os.environ[PDF_VARIABLE], 1)
                del button["javascript"]
                button.update(type="link", url=address, tooltip="Download the whole book")


def setup(app: Any) -> None:
    """Register the extension."""
    app.connect("config-inited", _link_repository)
    if os.environ.get(PDF_VARIABLE):
        app.connect("doctree-resolved", _link_pdf_on_front_page)
        app.connect("html-page-context", _link_pdf_in_menu, priority=900)  # after the theme
