"""Small files whose sources and groups would multiply to gigabytes."""
from frames import groups


def multiplying_file(kind):
    sources, scattered = " ".join(groups("10.0.0.1", 1024)), groups("239.0.0.1", 240000)[::2]
    if kind == "csv":
        return f"Name,Source,Group\nAll,{sources},{' '.join(scattered[:100000])}\n"
    if kind == "sdp":
        return ("v=0\n" + "".join(f"c=IN IP4 {group}\n" for group in scattered[:1024])
                + f"a=source-filter: incl IN IP4 * {sources}\n" + "m=audio 5004\n" * 20)
    if kind == "plain":
        return "\n".join(scattered)
    return "".join(f"mgroup from e{i % 99} source 10.0.{i % 64 * 4}.0/22 group {group}\n"
                   for i, group in enumerate(scattered))
