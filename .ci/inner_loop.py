"""Fails unless an aarch64 assembly file has an innermost loop of vector multiply-adds, with no call and no scalar one."""

import re
import sys

# Lorenz's sweep has six for each of its four registers, but the compiler may choose other forms for some.
FEWEST = 16

lines = open(sys.argv[1]).read().splitlines()
labels, best = {}, 0
for number, line in enumerate(lines):
    if line.endswith(":"):
        labels[line[:-1]] = number
    elif (branch := re.match(r"\s+(?:b\.\w+|[ct]bn?z)\s.*?(\.LBB\w+)$", line)) and branch[1] in labels:
        body = "\n".join(lines[labels[branch[1]] + 1 : number])
        if not re.search(r"^\.LBB|\s(bl|blr|fmadd|fmsub)\s", body, re.MULTILINE):
            best = max(best, len(re.findall(r"\sfml[as]\s+v\d+\.2d", body)))
print(f"The inner loop has {best} vector multiply-adds, and no call.")
sys.exit(best < FEWEST)
