import { wellFormedJson } from '../../base/text.ts';
import { toProblem } from './problem.ts';
import type { Scope } from './scope.ts';
import { within } from './within.ts';

export interface ServerEvent {
  id?: string;
  /** One line. */
  data: string;
}

interface StreamOptions {
  /**
   * How long the status may wait for the first event. An error until then is the response, and a source that turns out
   * to be empty gives 204, which is what makes an `EventSource` stop.
   */
  patience: number;
  headers?: Record<string, string>;
}

const KEEP_ALIVE = 15_000;
const HEADERS = {
  'content-type': 'text/event-stream',
  // Proxies and compression middleware would hold events back.
  'cache-control': 'no-store, no-transform',
  'x-accel-buffering': 'no',
};

/** Server-sent events. The source is read only as fast as the caller reads, and its signal aborts when they leave. */
export async function eventStream(
  { service, request, account }: Scope,
  source: (signal: AbortSignal) => AsyncIterable<ServerEvent>,
  { patience, headers: extra }: StreamOptions,
): Promise<Response> {
  const headers = { ...HEADERS, ...extra };
  // Nobody would read or cancel the body.
  if (request.method === 'HEAD') return new Response(null, { headers });
  const ended = new AbortController();
  const end = (): void => ended.abort();
  service.streams.hold(account, ended.signal);
  const events = source(ended.signal)[Symbol.asyncIterator]();
  ended.signal.addEventListener('abort', () => void events.return?.().catch(() => undefined));
  for (const signal of [request.signal, service.stopping]) {
    if (signal?.aborted) end();
    else signal?.addEventListener('abort', end, { signal: ended.signal });
  }

  let next: Promise<IteratorResult<ServerEvent>> | undefined = events.next();
  try {
    if ((await within(patience, next))?.done && !ended.signal.aborted) {
      end();
      return new Response(null, { status: 204 });
    }
  } catch (error) {
    if (!ended.signal.aborted) {
      end();
      throw error;
    }
  }

  async function* frames(): AsyncGenerator<string> {
    try {
      // Some servers send the status only with the first bytes.
      yield ':\n\n';
      while (!ended.signal.aborted) {
        next ??= events.next();
        const result = await within(KEEP_ALIVE, next);
        if (result?.done) return;
        if (result) next = undefined;
        yield result ? frameOf(result.value) : ':\n\n';
      }
    } catch (error) {
      if (!ended.signal.aborted)
        yield `event: problem\ndata: ${wellFormedJson(JSON.stringify(toProblem(error, request)))}\n\n`;
    } finally {
      end();
    }
  }
  const text = frames();
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await text.next();
      if (done) controller.close();
      else controller.enqueue(Buffer.from(value));
    },
    cancel: end,
  });
  return new Response(body, { headers });
}

function frameOf({ id, data }: ServerEvent): string {
  return `${id === undefined ? '' : `id: ${id}\n`}data: ${wellFormedJson(data)}\n\n`;
}
