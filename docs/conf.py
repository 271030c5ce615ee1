"""Sphinx settings. Build with: sphinx-build docs docs/_build"""

project = "otdam"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {
    "members": True,
    "show-inheritance": True,
    # Inherited members are listed, but not those of these bases, which have entries of their own.
    "inherited-members": "Findings, Result, SampledResult, Model, Named, BaseException, tuple",
}
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_param = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
}
html_theme_options = {"page_width": "1200px", "body_max_width": "none", "code_font_size": "0.8em"}
html_static_path = ["_static"]
html_show_copyright = False

# What the parts of otdam ask of one another. It is shown once, on the classes that users extend.
BASES = ("Model", "Named", "Study", "Findings", "Result")
MACHINERY = """
    arc batch_size behind check check_numbers coded cost dam_kind description dormant envelope
    estimate evaluate_output field_points finder has_mechanisms hydraulic_numbers is_factor
    is_undrained is_water leading_tables moving_water own_numbers patches plots realised_fields
    scalar sharing_water shown_rows threaded topic tree unsolved_cause varied verdicts water_flags
    water_parameters why_unused with_own with_water working_tables
"""


def setup(app):
    """Keep the API reference to what a user calls."""
    app.connect("autodoc-skip-member", _is_machinery)


def _is_machinery(app, what, name, member, skip, options):
    owner = app.env.current_document.autodoc_class
    if what == "module" or owner in BASES:
        return None
    return True if name.isupper() or name in MACHINERY.split() else None
