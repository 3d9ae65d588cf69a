import type { Middleware, NodeCall } from '../../../graph/nodes/middleware.ts';
import { isCommand } from '../../../graph/nodes/results.ts';
import { oneLine } from '../output/text.ts';

/** A file that is done sooner gets only the line with its result. */
const QUIET_MS = 3_000;

/** Tells how far slow files have come. It watches the command's own worker, and so asks the server nothing. */
export class FileProgress implements Middleware {
  readonly #print: (line: string) => void;
  readonly #watched = new Map<string, { file: string; toldAt: number; pages?: number }>();

  constructor(print: (line: string) => void) {
    this.#print = print;
  }

  /** Reports on the run with this id, under the file's name, for as long as `work` takes. */
  async during<T>(id: string, file: string, work: () => Promise<T>): Promise<T> {
    this.#watched.set(id, { file, toldAt: Date.now() });
    return work().finally(() => this.#watched.delete(id));
  }

  async onNode({ input, ctx }: NodeCall, next: () => Promise<unknown>): Promise<unknown> {
    const result = await next();
    const run = this.#watched.get(ctx.runId);
    if (!run) return result;
    // A run that an earlier command opened goes on with no count of its pages.
    if (ctx.node === 'open' && isCommand(result)) run.pages = [result.goto].flat().length;
    const done = describe(ctx.node, input);
    if (done && Date.now() - run.toldAt >= QUIET_MS) {
      run.toldAt = Date.now();
      this.#print(oneLine(`  … ${run.file}: ${done}${run.pages ? ` of ${run.pages}` : ''}`));
    }
    return result;
  }

  onError(error: { message: string; retryable: boolean }, { ctx }: NodeCall): undefined {
    const run = this.#watched.get(ctx.runId);
    if (run && error.retryable && !ctx.signal.aborted)
      this.#print(oneLine(`  ↻ ${run.file}: attempt ${ctx.attempt} of ${ctx.node} failed. ${error.message}`));
  }
}

function describe(node: string, input: unknown): string | undefined {
  if (node === 'readPage') return `read page ${(input as { page: number }).page}`;
  if (node !== 'extract' && node !== 'refine') return undefined;
  const numbers = (input as { pages: { page: number }[] }).pages.map(({ page }) => page);
  const pages = numbers.length > 1 ? `pages ${numbers[0]} to ${numbers.at(-1)}` : `page ${numbers[0]}`;
  return `${node === 'extract' ? 'extracted' : 'refined'} ${pages}`;
}
