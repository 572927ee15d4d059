from nbgrader import preprocessors


class UnmarkCopies(preprocessors.DeduplicateIds):
    """nbgrader leaves a copied cell with empty marks, at which it stops marking the whole class."""

    def preprocess_cell(self, cell, resources, index):
        cell, resources = super().preprocess_cell(cell, resources, index)
        if cell.metadata.get("nbgrader") == {}:
            del cell.metadata["nbgrader"]
        return cell, resources


c = get_config()  # noqa: F821 (nbgrader provides it)

c.CourseDirectory.course_id = "robustlab"
# Seconds for one cell. A student's recogniser may be many times slower than the reference.
c.Execute.timeout = 900
c.Autograde.sanitize_preprocessors = [
    preprocessors.ClearOutput,
    UnmarkCopies,
    preprocessors.OverwriteKernelspec,
    preprocessors.OverwriteCells,
    preprocessors.CheckCellMetadata,
]
