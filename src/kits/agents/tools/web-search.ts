import { z } from 'zod';
import { toMilliseconds } from '../../../base/duration.ts';
import { classify } from '../../../base/errors/classify.ts';
import { messageOf, PerdureError, type PerdureErrorOptions } from '../../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, FUNCTION, TEXT } from '../../../base/option-rules.ts';
import { startOf } from '../../../base/text.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';
import { HEADERS, hider, URL_RULE } from './endpoint.ts';
import { NAME, SCHEDULING, type Tool, type ToolScheduling, tool } from './tool.ts';

export interface SearchResult {
  title: string;
  url: string;
  snippet: string;
}

export interface WebSearchOptions extends ToolScheduling {
  /** The whole address of the search, such as `http://localhost:8080/search`. Its own parameters are kept. */
  url: string | URL;
  headers?: Readonly<Record<string, string>>;
  /** The parameter that carries the query, `q` unless set. */
  parameter?: string;
  /** Finds the results in a reply's JSON. Without it, the endpoint is taken to be SearXNG. */
  read?(body: unknown): Awaitable<readonly (Partial<SearchResult> & { url: string })[]>;
  /** 5 unless set. */
  maxResults?: number;
  /** The largest reply that is read, 2 MiB unless set. */
  maxBytes?: number;
  /** `web_search` unless set. */
  name?: string;
}

const RULES = {
  url: URL_RULE,
  headers: HEADERS,
  parameter: TEXT,
  read: FUNCTION,
  maxResults: COUNT,
  maxBytes: COUNT,
  name: NAME,
  ...SCHEDULING,
};

const text = z.string().nullish();
const SEARXNG = z.object({ results: z.array(z.object({ url: text, title: text, content: text })) });
const RESULTS = z.array(z.object({ url: text, title: text, snippet: text }));

/**
 * A tool that searches through an endpoint of your choice. The model gives only the query.
 *
 * @example
 * const search = webSearchTool({ url: 'http://localhost:8080/search' });
 */
export function webSearchTool(options: WebSearchOptions): Tool<{ query: string }, SearchResult[]> {
  checkOptions('webSearchTool()', options, RULES, ['url']);
  const { url, headers = {}, parameter = 'q', read, maxResults = 5, maxBytes = 2 * 1024 ** 2, ...rest } = options;
  const { name = 'web_search', timeout = '30s' } = rest;
  const { origin, searchParams } = new URL(url);
  const hide = hider([...Object.entries(headers), ...searchParams], 'secrets');
  const failure = (problem: string, more?: PerdureErrorOptions): PerdureError =>
    new PerdureError('TOOL_FAILED', `The search at ${origin} ${startOf(hide(problem), 500)}`, more);

  async function download(query: string, signal: AbortSignal): Promise<string> {
    const address = new URL(url);
    address.searchParams.set(parameter, query);
    if (!read) address.searchParams.set('format', 'json');
    const sent = new Headers(headers);
    if (!sent.has('accept')) sent.set('accept', 'application/json');
    // A redirect would take the headers to a host that nobody chose.
    const response = await fetch(address, { headers: sent, signal, redirect: 'manual' });
    const { status, body } = response;
    if (!response.ok) {
      await body?.cancel();
      const retryable = status === 408 || status === 429 || status >= 500;
      throw failure(`answered HTTP ${status}.${adviceFor(status)}`, { ...classify({ response }), retryable });
    }
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body ?? []) {
      size += chunk.length;
      if (size > maxBytes) throw failure(`sent over ${maxBytes} bytes. Raise "maxBytes".`);
      chunks.push(chunk);
    }
    return new TextDecoder().decode(Buffer.concat(chunks));
  }

  async function resultsIn(reply: string): Promise<z.infer<typeof RESULTS>> {
    try {
      const body: unknown = JSON.parse(reply);
      if (read) return RESULTS.parse(await read(body));
      return SEARXNG.parse(body).results.map(({ content, ...result }) => ({ ...result, snippet: content }));
    } catch (error) {
      const why = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
      throw failure(`sent a reply that could not be read. Check "url" and "read". ${why}`);
    }
  }

  return tool({
    ...rest,
    name,
    timeout,
    description: 'Searches the web. It gives the title, the address and a snippet of each result.',
    input: z.object({ query: z.string().trim().min(1).max(500).describe('What to search for.') }),
    async execute({ query }, ctx) {
      const stop = new AbortController();
      const abort = (): void => stop.abort(new Error('it took too long'));
      const timer = setTimeout(abort, Math.min(toMilliseconds(timeout), 2 ** 31 - 1));
      const reply = await download(query, AbortSignal.any([ctx.signal, stop.signal]))
        .catch((error: Error) => {
          ctx.signal.throwIfAborted();
          if (error instanceof PerdureError) throw error;
          throw failure(`did not answer: ${messageOf(error.cause ?? error)}.`, { kind: 'network' });
        })
        .finally(() => clearTimeout(timer));
      return (await resultsIn(hide(reply)))
        .flatMap(({ url, title, snippet }) =>
          url && url.length <= 2000 ? [{ title: clip(title, 200), url, snippet: clip(snippet, 1000) }] : [],
        )
        .slice(0, maxResults);
    },
  });
}

function adviceFor(status: number): string {
  if (status < 400) return ' Set "url" to where it redirects.';
  return status === 401 || status === 403 ? ' Check "headers". SearXNG also needs "json" among its formats.' : '';
}

function clip(whole: string | null | undefined, most: number): string {
  return startOf(whole ?? '', most);
}
