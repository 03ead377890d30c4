import pytest

from hinflow.base.io.places import check_allowed, only_within, without_credentials
from hinflow.errors import InputError


@pytest.mark.parametrize(
    ("given", "public"),
    [
        ("https://me:p@ss@example.org/a.gz#sha256=0f", "https://example.org/a.gz#sha256=0f"),
        ("https://example.org/works?api_key=K&filter=a:b,c:d", "https://example.org/works?filter=a:b,c:d"),
        ("https://example.org/a?X-Amz-Credential=K&X-Amz-Date=1&X-Amz-Signature=K", "https://example.org/a"),
        ("https://example.org/a?sv=1&sig=K&accessToken=K&api%5Fkey=K", "https://example.org/a?sv=1"),
        ("s3://ID:K@bucket/snapshot", "s3://bucket/snapshot"),
        ("https://example.org/@me/a?author=x&keywords=y&country_code=z&mailto=me@example.org", None),
        ("https://example.org/a?", None),
        ("/data/me@home/a?key=1.json", None),
    ],
)
def test_a_url_loses_its_credentials_and_nothing_else(given, public):
    assert without_credentials(given) == (public or given)


@pytest.mark.parametrize(
    ("url", "is_allowed"),
    [
        ("https://data.example.org/dumps/a.gz?v=2", True),
        ("https://me:pw@DATA.example.org:443/dumps", True),
        ("s3://bucket/backups/1", True),
        ("s3://bucket-2/backups/1", False),
        ("https://data.example.org/dumps-private/a", False),
        ("https://data.example.org/dumps/../a", False),
        ("https://data.example.org/dumps/%2e%2e%2fa", False),
        ("https://data.example.org:8443/dumps/a", False),
        ("http://data.example.org/dumps/a", False),
        ("https://data.example.org.example.com/dumps/a", False),
        ("https://data.example.org@example.com/dumps/a", False),
        ("/dumps/a", False),
    ],
)
def test_an_address_is_allowed_by_its_server_and_whole_steps_of_its_path(url, is_allowed):
    with only_within(["https://data.example.org/dumps/", "s3://bucket/backups"]):
        if is_allowed:
            check_allowed(url)
        else:
            with pytest.raises(InputError, match="a form may not read this"):
                check_allowed(url)
    check_allowed(url)
