"""The sign-in form that a browser gets in place of a 401."""

from starlette.responses import HTMLResponse

CHALLENGE = {"WWW-Authenticate": "Bearer"}

# The form keeps the address's fragment, which names the view that was asked for.
_SIGN_IN = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Sign in to fetalbeat</title>
<link rel="icon" href="data:,">
<style>
  body { font: 1rem/1.5 system-ui, sans-serif; max-width: 22rem; margin: 18vh auto; padding: 1rem }
  input, button { font: inherit; box-sizing: border-box; width: 100%; padding: .6rem }
  button { margin-top: 1rem }
</style>
<h1>fetalbeat</h1>
<form method="post" action="/login" onsubmit="this.action = '/login' + location.hash">
  <!-- problem -->
  <label for="token">API token</label>
  <input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
  <input name="page_key" type="hidden">
  <button>Sign in</button>
</form>
<script>
  localStorage.pageKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
  document.forms[0].page_key.value = localStorage.pageKey;
</script>
<p>For research; not a medical device.</p>
</html>
"""


def sign_in_form(*, after_a_failure: bool = False) -> HTMLResponse:
    """Ask for the token."""
    problem = '<p role="alert"><strong>That is not the token.</strong></p>'
    page = _SIGN_IN.replace("<!-- problem -->", problem if after_a_failure else "")
    return HTMLResponse(page, 401, CHALLENGE)
