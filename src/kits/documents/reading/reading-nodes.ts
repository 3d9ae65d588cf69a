import { z } from 'zod';
import { COUNT, either, FUNCTION, type Rule, TEXT } from '../../../base/option-rules.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import { START } from '../../../graph/definition.ts';
import { command, send } from '../../../graph/nodes/results.ts';
import { append, type Channel } from '../../../graph/state/channels.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';
import { overwrite } from '../../../graph/state/update.ts';
import type { StateGraph } from '../../../graph/state-graph.ts';
import { type InputFile, inputFileSchema, receiveFile } from './input-file.ts';
import { type Page, pageSchema } from './page.ts';
import { partSchema, readPart, splitFile } from './parts.ts';
import { OCR_RULES, type OcrOptions, PASSWORD } from './reading-options.ts';

export { attachFile } from './input-file.ts';

export interface ReadingOptions extends OcrOptions {
  /** Opens encrypted PDFs. A function is asked on the worker, for each file. It is never stored or logged. */
  password?: string | ((name: string, ctx: NodeContext) => Awaitable<string | undefined>);
  /** The worker's folder in which a path is looked up when no client has read it. Unless set, such a path is refused. */
  folder?: string;
  /** The task queue whose workers read the pages, the run's unless set. */
  pageTaskQueue?: string;
  /** The most pages that one run has going at once, 8 unless set. */
  maxConcurrentPages?: number;
}

export const READING_RULES: Record<keyof ReadingOptions, Rule> = {
  ...OCR_RULES,
  password: either(PASSWORD, FUNCTION),
  folder: TEXT,
  pageTaskQueue: TEXT,
  maxConcurrentPages: COUNT,
};

/** Once the file is open, `file` is its name alone, or '' for bare bytes. `pages` is in the document's order. */
export const readingState: { file: z.ZodType<InputFile, InputFile>; pages: Channel<Page[], Page[], Page> } = {
  file: inputFileSchema,
  pages: append(pageSchema),
};

/** Most of it may be spent waiting for a core. The reader has a limit of its own on the work itself. */
const TIMEOUT = '6h';

/**
 * Wires START -> `open` -> one `readPage` for each page -> `next`. The graph's state must have the keys of
 * `readingState`, and its `prepareInput` must be `attachFile`.
 */
export function addReading<Builder extends { addNode: unknown }>(
  builder: Builder,
  options: ReadingOptions,
  next: string,
): Builder {
  const { languages, engine, password, folder, pageTaskQueue, maxConcurrentPages = 8 } = options;
  (builder as unknown as StateGraph<typeof readingState>)
    .addNode(
      'open',
      async (state, ctx) => {
        const file = await receiveFile(state.file, folder);
        const secret = typeof password === 'function' ? await password(file.name, ctxFor(password, ctx)) : password;
        const parts = await splitFile(file, { languages, engine, password: secret, signal: ctx.signal });
        return command({
          update: { file: file.name, pages: overwrite([]) },
          // The timeline numbers sends from 1, so a page's summary has its number even when its input is in a blob.
          goto: parts.map((part, index) => send('readPage', { page: index + 1, part })),
        });
      },
      // Encoding the largest files holds up the event loop for seconds.
      { ends: ['readPage'], timeout: TIMEOUT, heartbeatTimeout: '30s' },
    )
    .addNode(
      'readPage',
      async ({ page, part }, { signal }) => ({ pages: [await readPart(page, part, { languages, engine, signal })] }),
      {
        input: z.object({ page: z.number(), part: partSchema }),
        taskQueue: pageTaskQueue,
        maxConcurrency: maxConcurrentPages,
        timeout: TIMEOUT,
      },
    )
    .addEdge(START, 'open')
    .addEdge('readPage', next as 'open');
  return builder;
}
