"""A client of the exchange, apimoex, reads our curve with nothing changed but its URL.

Usage: python scripts/check_apimoex.py [BONDTAPE]
"""

import json

import apimoex
import requests

from service import DAY, live


def main() -> None:
    with (
        live("--bonds", DAY / "bonds.csv", "--curve", DAY / "curve.json") as service,
        requests.Session() as session,
    ):
        session.trust_env = False
        service.publish(DAY)
        url = f"{service.url}/iss/engines/stock/zcyc.json"
        close = json.loads((service.folder / "out" / "2026-06-25" / "zcyc.json").read_text())
        expected = {
            name: [dict(zip(block["columns"], row, strict=True)) for row in block["data"]]
            for name, block in close.items()
        }
        assert len(expected["yearyields"]) == 12 and expected["securities"]

        latest = apimoex.ISSClient(session, url).get()
        assert {name: latest[name] for name in expected} == expected
        query: dict[str, str | int] = {"date": "2026-06-25", "iss.only": "yearyields"}
        assert apimoex.ISSClient(session, url, query).get() == {"yearyields": expected["yearyields"]}
        assert apimoex.ISSClient(session, url, {**query, "date": "2026-06-21"}).get() == {"yearyields": []}
        print("apimoex reads the curve:", {row["period"]: row["value"] for row in latest["yearyields"]})


if __name__ == "__main__":
    main()
