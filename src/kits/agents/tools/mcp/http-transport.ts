import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { missingPeer } from '../../../../platform/packages/peers.ts';
import type { HttpServer } from './server.ts';

export const CONNECTION_CLOSED = { code: -32000, message: 'Connection closed' } as const;

interface Sent {
  id?: number | string;
  method?: string;
  params?: { requestId?: number | string };
}

/** Streamable HTTP with no stream open but those of the calls under way, so that an idle process can end. */
export async function httpTransport({ url, headers }: HttpServer): Promise<Transport> {
  const { StreamableHTTPClientTransport } = await import('@modelcontextprotocol/sdk/client/streamableHttp.js').catch(
    missingPeer('@modelcontextprotocol/sdk'),
  );
  const underWay = new Map<Sent['id'], AbortController>();

  async function send(address: string | URL, init: RequestInit = {}): Promise<Response> {
    // This is how a server says that it has no standing stream.
    if (init.method === 'GET') return new Response(null, { status: 405 });
    const { id, method, params }: Sent = JSON.parse(String(init.body ?? '{}'));
    // A server never answers a cancelled request, and so never ends its stream.
    const cancelled = method === 'notifications/cancelled' ? underWay.get(params?.requestId) : undefined;
    if (id === undefined || method === undefined) return fetch(address, init).finally(() => cancelled?.abort());

    const own = new AbortController();
    const abort = (): void => own.abort();
    const forget = (): void => {
      underWay.delete(id);
      init.signal?.removeEventListener('abort', abort);
    };
    underWay.set(id, own);
    init.signal?.addEventListener('abort', abort);
    try {
      const response = await fetch(address, { ...init, signal: own.signal });
      // The SDK's own error would lose the wait that the server asks for.
      if (response.status === 429 || response.status === 503)
        throw Object.assign(new Error(await response.text()), { code: response.status, headers: response.headers });
      if (response.ok && response.body && /event-stream/i.test(response.headers.get('content-type') ?? ''))
        return new Response(endingInError(response.body, id, forget), response);
      forget();
      return response;
    } catch (error) {
      forget();
      throw error;
    }
  }

  return new StreamableHTTPClientTransport(new URL(url), {
    requestInit: { headers: { ...headers } },
    fetch: send,
    reconnectionOptions: {
      maxRetries: 0,
      initialReconnectionDelay: 0,
      maxReconnectionDelay: 0,
      reconnectionDelayGrowFactor: 1,
    },
  });
}

/**
 * When a stream ends with no answer, the SDK waits for one until its timeout. So each ends in an error, which the SDK
 * ignores if the answer came first.
 */
async function* endingInError(
  body: AsyncIterable<Uint8Array>,
  id: Sent['id'],
  onEnd: () => void,
): AsyncIterable<Uint8Array> {
  try {
    yield* body;
  } catch {
    // A stream that broke ends like any other.
  } finally {
    onEnd();
  }
  yield Buffer.from(`\n\ndata: ${JSON.stringify({ jsonrpc: '2.0', id, error: CONNECTION_CLOSED })}\n\n`);
}
