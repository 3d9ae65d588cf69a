import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createAnthropic } from '@ai-sdk/anthropic';
import { createOpenAI } from '@ai-sdk/openai';
import { createOpenAICompatible } from '@ai-sdk/openai-compatible';
import { onTestFinished } from 'vitest';
import { anthropic } from './anthropic.ts';
import { chat, gemini, responses } from './openai.ts';
import type { Answer, Line, Part, Protocol } from './protocol.ts';

const apiKey = 'mock';
const compatible = (baseURL: string) =>
  createOpenAICompatible({ name: 'compatible', baseURL, includeUsage: true, supportsStructuredOutputs: true });

const PROVIDERS = {
  anthropic: { protocol: anthropic, model: (baseURL) => createAnthropic({ baseURL, apiKey })('claude-opus-5-5') },
  responses: { protocol: responses, model: (baseURL) => createOpenAI({ baseURL, apiKey }).responses('gpt-5') },
  chat: { protocol: chat, model: (baseURL) => createOpenAI({ baseURL, apiKey }).chat('gpt-4.1') },
  gemini: { protocol: gemini, model: (baseURL) => compatible(baseURL)('gemini-3-pro') },
};

export type ProviderName = keyof typeof PROVIDERS;
export const PROVIDER_NAMES = Object.keys(PROVIDERS) as ProviderName[];

type Parts = readonly (string | Part)[];

interface Stream extends Partial<Omit<Answer, 'parts'>> {
  parts: Parts;
  /** Once the first part has begun there are only pings, one every 20 ms, for this many milliseconds. */
  pingFor?: number;
  /** What becomes of the stream after the first `events` of it. */
  fault?: { events: number; how: 'reset' | 'end' | 'stall' };
}

/** Text, a list of parts, those with more about the stream, or an HTTP error. */
export type Reply = string | Parts | Stream | { status: number; message: string; code?: string; retryAfter?: number };

/** A request that was accepted. */
export interface Request {
  system: string;
  messages: Line[];
  tools: string[];
  /** As it was sent. */
  // biome-ignore lint/suspicious/noExplicitAny: each protocol has its own shape, which tests look into
  body: any;
}

/**
 * A provider's API on loopback, until the test ends. It is no model: it answers from a script. But it answers 400 where the
 * provider would, and such a request takes no reply from the script.
 *
 * @param script Replies in turn, the last again and again; or a function of the request.
 * @param contextLength The most characters that it takes in the system prompt and the messages' text.
 * @example
 * const { model, requests, refusals } = await strictProvider('anthropic', [[{ thinking: 'Hm.' }, { call: 'add' }], 'Done.']);
 */
export async function strictProvider(
  name: ProviderName,
  script: readonly Reply[] | ((request: Request) => Reply | Promise<Reply>),
  { contextLength = Number.POSITIVE_INFINITY } = {},
) {
  const { protocol, model } = PROVIDERS[name];
  const requests: Request[] = [];
  const refusals: string[] = [];

  async function replyTo(body): Promise<Reply> {
    const request = { ...protocol.read(body), body };
    const length = request.messages.reduce((sum, { text }) => sum + text.length, request.system.length);
    const refusal = protocol.refusal(body) ?? (length > contextLength ? protocol.overflow : undefined);
    if (refusal) {
      refusals.push(refusal);
      return { status: 400, message: refusal };
    }
    const count = requests.push(request);
    return typeof script === 'function' ? script(request) : script[Math.min(count, script.length) - 1];
  }

  const server = createServer(async (incoming, response) => {
    // A client that is cancelled may hang up halfway through its request.
    const body = await json(incoming).catch(() => undefined);
    if (body) await send(protocol, await replyTo(body), body, response);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`;
  return { url, model: model(url), requests, refusals };
}

async function send(protocol: Protocol, reply: Reply, body, response: ServerResponse): Promise<void> {
  if (typeof reply === 'object' && 'status' in reply) {
    const wait = reply.retryAfter === undefined ? {} : { 'retry-after': reply.retryAfter };
    response.writeHead(reply.status, { 'content-type': 'application/json', ...wait });
    return void response.end(JSON.stringify(protocol.error(reply.message, reply.code)));
  }
  const stream: Stream = typeof reply === 'object' && 'parts' in reply ? reply : { parts: [reply].flat() };
  const { finish, usage = { input: 100, output: 20 }, pingFor = 0, fault } = stream;
  const parts = stream.parts.map((part) => (typeof part === 'string' ? { text: part } : part));
  const frame = (event) => `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`;
  const frames = protocol
    .events({ parts, finish, usage }, body, randomUUID().slice(-12))
    .slice(0, fault?.events)
    .map(frame);
  response.writeHead(200, { 'content-type': 'text/event-stream' }).write(frames.slice(0, 2).join(''));
  const rest = frames.slice(2);
  for (const end = Date.now() + pingFor; Date.now() < end; await sleep(20)) response.write(frame(protocol.ping));
  if (!fault || fault.how === 'end') response.end(rest.join(''));
  else response.write(rest.join(''), () => fault.how === 'reset' && response.socket?.end());
}

/** A request's messages, a line for each. */
export const told = ({ messages }: Request): string[] => messages.map(({ role, text }) => `${role}: ${text}`);
