import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { type Fixture, LLMock } from '@copilotkit/aimock';
import { onTestFinished } from 'vitest';
import { anthropic } from './strict/anthropic.ts';
import { chat, responses } from './strict/openai.ts';

/** What the mock answers to one request. */
export type Reply = Fixture['response'] & {
  /** What becomes of the stream after the first `events` of it. */
  fault?: { events: number; how: 'reset' | 'end' | 'stall' };
  /** Changes the stream into one that aimock would not write. */
  edit?(stream: string): string;
};

/**
 * A mock of the providers' APIs, which is no model: it gives `replies` in turn, and the last again and again. aimock speaks
 * the protocols. A relay in front of it refuses what the strict mocks do, keeps each other request as it was sent, and
 * breaks streams at an exact place.
 */
export async function mockProvider(...replies: Reply[]) {
  const requests = [];
  const current = () => replies[Math.min(requests.length, replies.length) - 1];
  const mock = new LLMock({ host: '127.0.0.1', port: 0, chunkSize: 6, logLevel: 'silent' });
  mock.addFixture({
    match: { predicate: () => true },
    response: () => {
      const { fault: _fault, edit: _edit, ...response } = current();
      return response;
    },
  });
  await mock.start();

  const relay = createServer(async (request, response) => {
    const body = await text(request);
    const protocol = { '/v1/messages': anthropic, '/v1/responses': responses }[request.url] ?? chat;
    const refusal = protocol.refusal(JSON.parse(body));
    if (refusal) return void response.writeHead(400).end(JSON.stringify(protocol.error(refusal)));
    requests.push({ path: request.url, headers: request.headers, body: JSON.parse(body), at: Date.now() });
    const planned = current();
    const headers = { 'content-type': 'application/json' };
    await pass(await fetch(mock.url + request.url, { method: 'POST', headers, body }), response, planned);
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  onTestFinished(async () => {
    relay.close();
    relay.closeAllConnections();
    await mock.stop();
  });
  return { url: `http://127.0.0.1:${(relay.address() as AddressInfo).port}/v1`, requests };
}

async function pass(reply: Response, response: ServerResponse, { fault, edit = String }: Reply) {
  const headers = [...reply.headers].filter(([name]) => ['content-type', 'retry-after'].includes(name));
  const whole = edit(await reply.text());
  response.writeHead(reply.status, Object.fromEntries(headers));
  if (!fault) return void response.end(whole);
  const sent = whole.split(/(?<=\n\n)/).slice(0, fault.events);
  response.write(sent.join(''), () => {
    if (fault.how === 'end') response.end();
    if (fault.how === 'reset') response.socket?.end();
  });
}

export function failure(status: number, message: string, more = {}): Reply {
  return { error: { message }, status, ...more };
}

export function calls(name: string, input: object | string): Reply {
  const written = typeof input === 'string' ? input : JSON.stringify(input);
  // On Anthropic's protocol, aimock puts {} in the place of arguments that are not JSON.
  const edit = (stream: string) => stream.replace('"partial_json":"{}"', `"partial_json":${JSON.stringify(written)}`);
  return { toolCalls: [{ name, arguments: written }], edit };
}
