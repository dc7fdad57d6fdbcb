"""Short ways to set up the customer `acme` in the project `default`."""
DAILY = {"amount": 100, "interval": "daily"}


def hourly(limit, name="calls"):
    return {"name": name, "limit": limit, "windowSeconds": 3600}


def new_owner(client, owner_id="acme", **fields):
    return client.post("/v1/owners", {"ownerId": owner_id, "projectId": "default",
                                      **fields}).expect(201)


def key_of(client, **fields):
    return client.create_key(**{"ownerId": "acme", "projectId": "default", **fields})


def path_of(owner):
    return f"/v1/owners/{owner['id']}"


def codes(client, keys, **question):
    return [client.verify(key, **question)["code"] for key in keys]
