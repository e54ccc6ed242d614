"""What the pairs rules need to know of the project."""

from groundswell.project import Project


def targets(project: Project) -> list[str]:
    return []
