"""The parts of a reply, or of a command's output, that a program could rely on."""
import csv
import io
import json
import re

HEADERS = ["Allow", "Content-Disposition", "RateLimit-Limit", "RateLimit-Remaining",
           "RateLimit-Reset", "Retry-After", "WWW-Authenticate", "X-Request-Id"]


def of_text(text):
    """Prose gives nothing, since it may be reworded."""
    text = text.lstrip("\ufeff").strip()
    if text.startswith(("{", "[")):
        body = json.loads(text)
        if "openapi" in body:
            return {"operations": [f"{method} {path}" for path, item in body["paths"].items()
                                   for method in item if method != "parameters"]}
        return {"json": body}
    if text.startswith("Usage:"):
        return {"flags": re.findall(r"^ +(--[a-z-]+)", text, re.M)}
    if text.startswith("# HELP"):
        return {"metrics": re.findall(r"^# TYPE (.*)", text, re.M)}
    if re.match(r"\w+,\w+,", text):
        table = csv.DictReader(io.StringIO(text))
        return {"columns": table.fieldnames, "rows": list(table)}
    return {"word": text} if len(text.split()) == 1 else {}


def of_reply(reply):
    seen = {"status": reply.status}
    if reply.status == 303:
        return {**seen, "location": re.split("[?#]", reply.headers["Location"])[0]}
    if reply.body:
        seen["type"] = reply.headers.get_content_type()
    if seen.get("type") not in (None, "application/json", "text/plain", "text/csv"):
        return seen
    headers = {name: reply.headers[name] for name in HEADERS if name in reply.headers}
    if "Allow" in headers:
        headers["Allow"] = dict.fromkeys(headers["Allow"].split(", "), True)
    return {**seen, "headers": headers, **of_text(reply.text)}


def of_page(page):
    """What a later step may need from a page: its hidden fields, and a secret shown once."""
    found = {field["name"]: field.get("value") for field in page.soup.select("[type=hidden]")}
    for secret in page.texts("#secret"):
        found.update(secret=secret, token=secret.partition("token=")[2])
    return found
