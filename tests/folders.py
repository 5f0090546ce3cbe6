"""What a folder holds, for telling whether a command changed it."""


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
