// Calls api.mjs through the gate with real clients, and prints what each saw, as JSON.
import { once } from "node:events";
import Anthropic from "@anthropic-ai/sdk";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import OpenAI from "openai";
import WebSocket from "ws";

const { GATE_URL, API_URL, GOOD_KEY, SPENT_KEY, SOCKET_KEY } = process.env;
const question = { model: "mock", max_tokens: 9, messages: [], stream: true };
const bearer = (key) => ({ headers: { Authorization: `Bearer ${key}` } });

async function converse(create, textOf) {
  let calls = 0;
  const counted = (...parts) => (calls++, fetch(...parts));
  let text = "";
  try {
    for await (const part of await create(counted)) {
      text += textOf(part) ?? "";
      await fetch(`${API_URL}/release`);
    }
  } catch (error) {
    text = `${error.constructor.name} ${error.error?.code ?? error.error?.error.code}`;
  }
  return [text, calls];
}

const openai = (apiKey) =>
  converse(
    (fetch) =>
      new OpenAI({ baseURL: `${GATE_URL}/v1`, apiKey, fetch }).chat.completions.create(question),
    (part) => part.choices[0].delta.content,
  );
const anthropic = (apiKey) =>
  converse(
    (fetch) => new Anthropic({ baseURL: GATE_URL, apiKey, fetch }).messages.create(question),
    (part) => part.delta?.text,
  );

async function mcp(key) {
  const client = new Client({ name: "test", version: "1" });
  const url = new URL(`${GATE_URL}/mcp`);
  const transport = new StreamableHTTPClientTransport(url, { requestInit: bearer(key) });
  await client.connect(transport);
  const { tools } = await client.listTools();
  const { content } = await client.callTool({ name: tools[0].name });
  await transport.terminateSession();
  await client.close();
  return content[0].text;
}

async function chat(key) {
  const socket = new WebSocket(GATE_URL.replace("http", "ws"), bearer(key));
  await once(socket, "open");
  const replies = [];
  for (const text of ["one", "two"]) {
    socket.send(text);
    replies.push(String((await once(socket, "message"))[0]));
  }
  socket.terminate();
  return replies;
}

const failure = (error) => error.message;
console.log(
  JSON.stringify({
    openai: [await openai(GOOD_KEY), await openai(SPENT_KEY)],
    anthropic: [await anthropic(GOOD_KEY), await anthropic(SPENT_KEY)],
    mcp: [await mcp(GOOD_KEY), await mcp("wrong").catch(failure)],
    websocket: [await chat(SOCKET_KEY), await chat(SOCKET_KEY).catch(failure)],
  }),
);
process.exit(); // without waiting for idle connections to close
