"""A script for `export.pictures`: specifications in as JSON, pictures out as lines of hex."""

import json
import sys


def main(kind: str) -> None:
    import vl_convert

    for spec in json.load(sys.stdin.buffer):
        if kind == "png":
            picture = vl_convert.vegalite_to_png(spec, scale=3, allowed_base_urls=[])
        else:
            picture = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
        print(picture.hex())


if __name__ == "__main__":
    main(sys.argv[1])
