"""Structured data only: JSON-LD, microdata and Open Graph, from one parse of each page."""
import json
import sys
from urllib.request import urlopen

import extruct

site, count, output = sys.argv[1:]
with open(output, "w") as file:
    for number in range(1, int(count) + 1):
        url = f"{site}/ad/{number}"
        data = extruct.extract(urlopen(url).read(), url, syntaxes=["json-ld", "microdata", "opengraph"], errors="ignore")
        file.write(json.dumps(data) + "\n")
