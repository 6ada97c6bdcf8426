"""The parts of the editor: lists of changes, their answers, schemes, jobs and files."""
