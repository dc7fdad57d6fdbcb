"""Libraries that a test preloads into the programs, whichever build those come from."""
import subprocess


def build_preload(source, folder, *libraries):
    library = folder / f"{source.stem}.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", library, source, *libraries],
                   check=True)
    return str(library)
