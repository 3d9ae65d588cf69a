import { basename } from 'node:path';
import type { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { classify } from '../../../../base/errors/classify.ts';
import { messageOf, PerdureError } from '../../../../base/errors/perdure-error.ts';
import { endOf, startOf } from '../../../../base/text.ts';
import { MANIFEST } from '../../../../platform/packages/own-manifest.ts';
import { missingPeer } from '../../../../platform/packages/peers.ts';
import { hider } from '../endpoint.ts';
import { CONNECTION_CLOSED, httpTransport } from './http-transport.ts';
import type { McpServer } from './server.ts';
import { stdioTransport } from './stdio-transport.ts';

// Servers use these codes for errors of their own too, so the SDK's are known by their words.
const LOST = `MCP error ${CONNECTION_CLOSED.code}: ${CONNECTION_CLOSED.message}`;
const TIMED_OUT = 'MCP error -32001: Request timed out';

/** One connection to a server, which is made when it is needed, and again after it is lost. */
export class McpSession {
  /** Each hides the server's settings: in an error all of them, and in a result those that are named like secrets. */
  readonly hideAll: (text: string) => string;
  readonly hideSecrets: (text: string) => string;
  readonly #server: McpServer;
  readonly #label: string;
  #client?: Promise<Client>;
  #stderr = '';

  constructor(server: McpServer) {
    this.#server = server;
    this.#label = 'url' in server ? `at ${new URL(server.url).origin}` : `"${basename(server.command)}"`;
    const settings =
      'url' in server
        ? [...Object.entries(server.headers ?? {}), ...new URL(server.url).searchParams]
        : Object.entries(server.env ?? {});
    this.hideAll = hider(settings);
    this.hideSecrets = hider(settings, 'secrets');
  }

  /** @throws `TOOL_FAILED`, or the reason of `signal`. */
  async use<T>(work: (client: Client, signal: AbortSignal) => Promise<T>, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    // The SDK never stops listening to a signal, and would cancel a request that is long done.
    const own = new AbortController();
    const abort = (): void => own.abort(signal?.reason);
    const aborted = new Promise<never>((_resolve, reject) => own.signal.addEventListener('abort', reject));
    signal?.addEventListener('abort', abort);
    try {
      return await Promise.race([this.#onConnection((client) => work(client, own.signal)), aborted]);
    } catch (error) {
      signal?.throwIfAborted();
      throw this.#explain(error);
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  async close(): Promise<void> {
    const opening = this.#client;
    this.#client = undefined;
    const client = await opening?.catch(() => undefined);
    const transport = client?.transport as { terminateSession?(): Promise<void> } | undefined;
    const timer = setTimeout(() => client?.close(), 2000);
    await transport?.terminateSession?.().catch(() => undefined);
    clearTimeout(timer);
    await client?.close();
  }

  async #onConnection<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const reused = this.#client !== undefined;
    const opening = this.#open();
    const client = await opening;
    try {
      return await work(client);
    } catch (error) {
      // A server that has forgotten the session ran nothing. The protocol says 404 for that, and many servers say 400.
      if (!reused || ![400, 404].includes(httpStatusOf(error) ?? 0)) throw error;
      if (this.#client === opening) this.#client = undefined;
      return work(await this.#open());
    }
  }

  #open(): Promise<Client> {
    if (this.#client) return this.#client;
    const forget = (): void => {
      if (this.#client === opening) this.#client = undefined;
    };
    const opening = this.#connect(forget);
    opening.catch(forget);
    this.#client = opening;
    return opening;
  }

  async #connect(onClose: () => void): Promise<Client> {
    const sdk = await import('@modelcontextprotocol/sdk/client/index.js').catch(
      missingPeer('@modelcontextprotocol/sdk'),
    );
    const client = new sdk.Client({ name: 'perdure', version: MANIFEST.version });
    const server = this.#server;
    const keep = (tail: string): void => {
      this.#stderr = tail;
    };
    keep('');
    client.onclose = onClose;
    await client.connect(await ('url' in server ? httpTransport(server) : stdioTransport(server, keep)));
    return client;
  }

  /** The cause is left out, since it may quote the settings. */
  #explain(error: unknown): PerdureError {
    if (error instanceof PerdureError) return error;
    const { cause, headers } = error as { cause?: unknown; headers?: unknown };
    const { status, kind, retryAfter } = classify({ status: httpStatusOf(error), headers });
    const lost = messageOf(error) === LOST || (error instanceof TypeError && cause !== undefined);
    const said = startOf(this.hideAll(messageOf(cause ?? error)), 1000);
    const printed = lost ? endOf(this.hideAll(this.#stderr).trim(), 1000) : '';
    const message = `The MCP server ${this.#label} failed${status ? ` with HTTP ${status}` : ''}: ${said}`;
    return new PerdureError('TOOL_FAILED', printed ? `${message}. It last printed:\n${printed}` : message, {
      status,
      kind: lost ? 'network' : messageOf(error) === TIMED_OUT ? 'timeout' : kind,
      retryAfter,
    });
  }
}

/** The code of an `McpError` is the server's own, even if it looks like a status: the request arrived, and may have run. */
function httpStatusOf(error: unknown): number | undefined {
  const { name, code } = error as { name?: unknown; code?: unknown };
  return name !== 'McpError' && typeof code === 'number' ? code : undefined;
}
