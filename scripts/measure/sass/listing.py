"""A cubin's instructions, as NVIDIA's disassembler lists them."""

import re
import shutil
import subprocess
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

_INSTRUCTION = re.compile(r"\s+/\*[0-9a-f]+\*/\s+(?:@(\S+) )?([A-Z0-9_.]+)\s*(.*?)\s*(\(\*.*)?;")
BYTES_EACH = 16


class Instruction(NamedTuple):
    guard: str
    name: str
    modifiers: list[str]
    operands: list[str]


class Listing(NamedTuple):
    instructions: list[Instruction]
    labels: dict[str, int]
    constants: bytes  # the compiler's own, such as the targets of a switch


def disassembler() -> str | None:
    try:
        files = metadata.files("nvidia-cuda-nvdisasm") or []
    except metadata.PackageNotFoundError:
        return shutil.which("nvdisasm")
    return next(str(each.locate()) for each in files if each.stem == "nvdisasm")


def listing_of(cubin: bytes) -> Listing:
    if not (program := disassembler()):
        raise RuntimeError("nvdisasm is not installed: pip install nvidia-cuda-nvdisasm")
    with TemporaryDirectory() as folder:
        (path := Path(folder, "run.cubin")).write_bytes(cubin)
        text = subprocess.run([program, path], capture_output=True, text=True, check=True).stdout
    instructions, labels = list[Instruction](), {}
    for line in text[text.index("\n.text.run:") :].partition("\n//---")[0].splitlines():
        if label := re.fullmatch(r"(\S+):", line):
            labels[label[1]] = len(instructions)
        elif found := _INSTRUCTION.match(line):
            name, *modifiers = found[2].split(".")
            operands = [each.strip().replace(".reuse", "") for each in found[3].split(",")]
            instructions.append(Instruction(found[1] or "PT", name, modifiers, operands))
    table = re.search(r"\n\.nv\.constant2\.run:\n(.*?)\n\n", text, re.S)
    numbers = re.findall(r"0x([0-9a-f]{2})\b", table[1] if table else "")
    return Listing(instructions, labels, bytes.fromhex("".join(numbers)))
