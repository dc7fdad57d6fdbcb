// Serves one peer's key check: peer.mjs NAME REDIS_PORT|DATABASE_FILE PORT KEY_COUNT SECRETS_FILE
import {writeFileSync} from "node:fs";
import {createServer} from "node:http";

const [name, place, port, count, secretsFile] = process.argv.slice(2);

async function openkey()
{
    const {default : Redis} = await import("ioredis");
    const {default : open} = await import("openkey");
    const keys = open({redis : new Redis(Number(place), "127.0.0.1")});
    await keys.plans.create({id : "plan", limit : 1e9, period : "1d"});
    return {
        create : async () => (await keys.keys.create({plan : "plan"})).value,
        check : async (secret) => {
            const {pending, ...usage} = await keys.usage.increment(secret);
            pending.catch(console.error); // the count is written after the reply, as Keyward's is
            return usage;
        },
    };
}

async function betterAuth()
{
    const {default : Database} = await import("better-sqlite3");
    const {betterAuth : open} = await import("better-auth");
    const {getMigrations} = await import("better-auth/db/migration");
    const {apiKey} = await import("@better-auth/api-key");
    const database = new Database(place);
    database.pragma("journal_mode = WAL");
    database.pragma("synchronous = NORMAL");
    const options = {
        database,
        baseURL : `http://127.0.0.1:${port}`,
        secret : crypto.randomUUID(),
        telemetry : {enabled : false},
        emailAndPassword : {enabled : true},
        plugins : [ apiKey({rateLimit : {enabled : false}}) ],
    };
    await (await getMigrations(options)).runMigrations();
    const {api} = open(options);
    const {user} = await api.signUpEmail(
        {body : {name : "bench", email : "bench@example.com", password : crypto.randomUUID()}});
    return {
        create : async () => (await api.createApiKey({body : {userId : user.id}})).key,
        check : async (key) => {
            const verdict = await api.verifyApiKey({body : {key}});
            if (!verdict.valid)
                throw new Error("refused");
            return verdict;
        },
    };
}

const peer = await (name === "openkey" ? openkey() : betterAuth());
const secrets = [];
while (secrets.length < count)
    secrets.push(await peer.create());
writeFileSync(secretsFile, secrets.join("\n"));

createServer((request, response) => {
    peer.check(request.headers.authorization.slice("Bearer ".length))
        .then((result) => response.end(JSON.stringify(result)),
              () => response.writeHead(401).end());
}).listen(Number(port), "127.0.0.1");
