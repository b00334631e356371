"""Credentials and TLS in `cluster-check`, against single servers with keys made for the occasion."""

import base64
import binascii
import hashlib
import json
import re
import subprocess
import time
from dataclasses import dataclass

from cluster import Bench, Cluster, expect, say

PASSWORD = "pass/word-of-the-check"
TOKEN = "token-of-the-check"
EVENTS = "time,symbol,type,price,qty\n2026-06-25T10:00:00+03:00,SU26238RMFS4,trade,54,1\n"
OPERATOR, ACCOUNT, USER, SEED = (ord(letter) - ord("A") for letter in "OAUS")


def openssl(bench: Bench, line: str) -> bytes:
    return subprocess.run(
        ["openssl", *line.split()], cwd=bench.folder, check=True, capture_output=True
    ).stdout


def encoded_key(raw: bytes) -> str:
    return base64.b32encode(raw + binascii.crc_hqx(raw, 0).to_bytes(2, "little")).decode().rstrip("=")


def base64url(raw: bytes) -> str:
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")


@dataclass(frozen=True)
class NKey:
    bench: Bench
    file: str
    public: str
    seed: str

    @staticmethod
    def new(bench: Bench, file: str, kind: int) -> "NKey":
        openssl(bench, f"genpkey -algorithm ed25519 -out {file}")
        private, public = (
            openssl(bench, f"pkey -in {file} -outform DER {it}")[-32:] for it in ("", "-pubout")
        )
        seed_prefix = (SEED << 11 | kind << 6).to_bytes(2, "big")
        return NKey(bench, file, encoded_key(bytes([kind << 3]) + public), encoded_key(seed_prefix + private))

    def jwt_of(self, subject: "NKey", kind: str, **rights: object) -> str:
        claims = {
            "jti": hashlib.sha256(subject.public.encode()).hexdigest(),
            "iat": int(time.time()),
            "iss": self.public,
            "sub": subject.public,
            "name": subject.file,
            "nats": {"type": kind, "version": 2, **rights},
        }
        text = ".".join(
            base64url(json.dumps(it).encode()) for it in ({"typ": "JWT", "alg": "ed25519-nkey"}, claims)
        )
        (self.bench.folder / "unsigned").write_text(text)
        signature = openssl(self.bench, f"pkeyutl -sign -rawin -inkey {self.file} -in unsigned")
        return f"{text}.{base64url(signature)}"


def operator_config(bench: Bench) -> str:
    """It also writes `user.creds`."""
    kinds = {"operator": OPERATOR, "system": ACCOUNT, "account": ACCOUNT, "user": USER}
    operator, system, account, user = (NKey.new(bench, f"{name}.key", kind) for name, kind in kinds.items())
    unlimited = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = unlimited | dict.fromkeys(["conn", "mem_storage", "disk_storage", "streams", "consumer"], -1)
    blocks = {"NATS USER JWT": account.jwt_of(user, "user", **unlimited), "USER NKEY SEED": user.seed}
    creds = (f"-----BEGIN {name}-----\n{text}\n------END {name}------\n" for name, text in blocks.items())
    (bench.folder / "user.creds").write_text("\n".join(creds))
    return (
        f'operator: "{operator.jwt_of(operator, "operator")}"\nsystem_account: {system.public}\n'
        f'resolver: MEMORY\nresolver_preload {{\n{system.public}: "{operator.jwt_of(system, "account")}"\n'
        f'{account.public}: "{operator.jwt_of(account, "account", limits=limits)}"\n}}\n'
    )


def tls_config(bench: Bench) -> str:
    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    for authority in ("ca", "other-ca"):
        openssl(bench, f"{new} -subj /CN={authority} -keyout {authority}.key -out {authority}.pem")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    for name in ("server", "client"):
        openssl(bench, f"{new} {signed} -subj /CN={name} -keyout {name}.key -out {name}.pem")
    return 'tls { cert_file: "server.pem", key_file: "server.key", ca_file: "ca.pem", verify: true }\n'


def show(_: Cluster, bench: Bench) -> None:
    (bench.folder / "access.csv").write_text(EVENTS)
    nkey = NKey.new(bench, "nkey.key", USER)
    (bench.folder / "user.nk").write_text(nkey.seed + "\n")
    users = (
        f'authorization {{ users: [{{ user: reader, password: "{PASSWORD}" }}, {{ nkey: {nkey.public} }}] }}'
    )
    configs = {
        "users": users,
        "token": f"authorization {{ token: {TOKEN} }}",
        "jwt": operator_config(bench),
        "tls": tls_config(bench),
    }
    servers = {name: bench.server(name, f"port: -1\n{config}\n") for name, config in configs.items()}
    at = {name: re.findall(r"client connections on (\S+)", it.log())[0] for name, it in servers.items()}
    certificate = {"NATS_CERT": "client.pem", "NATS_KEY": "client.key"}
    # Each with what must be said of it, if it is to be refused.
    cases: list[tuple[str, dict[str, str], str | None]] = [
        (f"nats://reader:{PASSWORD.replace('/', '%2F')}@{at['users']}", {}, None),
        (f"nats://{at['users']}", {"NATS_USER": "reader", "NATS_PASSWORD": PASSWORD}, None),
        (f"nats://{at['users']}", {"NATS_NKEY": "user.nk"}, None),
        (f"nats://{TOKEN}@{at['token']}", {}, None),
        (f"nats://{at['token']}", {"NATS_TOKEN": TOKEN}, None),
        (f"nats://{at['jwt']}", {"NATS_CREDS": "user.creds"}, None),
        (f"tls://{at['tls']}", {"NATS_CA": "ca.pem", **certificate}, None),
        (f"nats://{at['users']}", {}, "authorization"),
        (f"nats://reader:{TOKEN}@{at['users']}", {}, "authorization"),
        (f"nats://{at['jwt']}", {"NATS_NKEY": "user.nk"}, "authorization"),
        (f"tls://{at['tls']}", {"NATS_CA": "other-ca.pem", **certificate}, "certificate"),
        (f"tls://{at['tls']}", {"NATS_CA": "ca.pem"}, "certificate"),
        (f"tls://{TOKEN}@{at['token']}", {}, "tls"),
    ]
    publish = ["publish", "access.csv", "--to"]
    for url, variables, refusal in cases:
        log = bench.start("access", *publish, url, env=variables).finish(status=1 if refusal else 0)
        expect((refusal or "published") in log.lower(), f"{url} with {list(variables)} gives {refusal}")
        expect("of-the-check" not in log and nkey.seed not in log, "no secret is in the log")
    log = bench.start("access", *publish, f"nats://reader:{PASSWORD}@{at['users']}").finish(status=2)
    expect("of-the-check" not in log, "a URL that cannot be read is not quoted")
    for server in servers.values():
        server.kill()
    say("a password, a token, an NKey, a JWT and mutual TLS get in; wrong ones are refused, and not shown")
