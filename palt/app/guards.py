"""Who may ask, and what a page may do."""

from __future__ import annotations

import hmac

from flask import Flask, Response, abort, request

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",  # or the browser's cache would keep the data
}


def guard(app: Flask, port: int, token: str) -> None:
    """Refuse every request that lacks the `token`, is meant for another host, or comes from another site."""
    host = f"{HOST}:{port}".removesuffix(":80")
    cookie = f"palt-{port}"  # browsers share cookies among ports

    def is_token(given: str | None) -> bool:
        return hmac.compare_digest((given or "").encode(errors="replace"), token.encode())

    @app.before_request
    def admit() -> None:
        if request.headers.get("Host") != host or request.headers.get("Origin") not in (None, f"http://{host}"):
            abort(403, f"palt answers only its own page, at {host}. Open the address that 'palt app' printed.")
        # To a browser, a page on another port is the same site, and its requests carry the cookie.
        is_own = request.headers.get("Sec-Fetch-Site") in (None, "none", "same-origin")
        if not (is_token(request.args.get("token")) or (is_own and is_token(request.cookies.get(cookie)))):
            abort(403, "This request lacks palt's token. Open the whole address that 'palt app' printed.")

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if response.status_code != 403 and is_token(request.args.get("token")):
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response
