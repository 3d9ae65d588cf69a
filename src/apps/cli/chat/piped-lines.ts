import { setTimeout as sleep } from 'node:timers/promises';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Run } from '../../../client/runs/run.ts';
import { readAnswer } from '../input/read-answer.ts';
import { readStdin } from '../input/read-text.ts';

/** Standard input as a script of messages and answers. Each line is handed on as it comes, and none is dropped. */
export class PipedLines {
  readonly #lines = linesOf(textOfStdin());
  #next?: Promise<string | undefined>;

  async take(): Promise<string | undefined> {
    const line = await this.#peek();
    this.#next = undefined;
    return line;
  }

  /** Answers a run's questions with the next lines. It stops at a line that is no answer, which stays to be a message. */
  async answer(run: Run, over: AbortSignal): Promise<void> {
    const answered = new Set<string>();
    try {
      while (!over.aborted) {
        const question = await run.nextQuestion();
        if (answered.has(question.id)) {
          await sleep(100);
          continue;
        }
        const line = await this.#peek();
        if (line === undefined || over.aborted) return;
        await run.answer(question.id, readAnswer(question, line), { wait: '1h' });
        answered.add(question.id);
        this.#next = undefined;
      }
    } catch (error) {
      // The run has ended, or the line was refused. Whoever follows the run has said how else to answer.
      if (!(error instanceof PerdureError)) throw error;
    }
  }

  #peek(): Promise<string | undefined> {
    this.#next ??= this.#lines.next().then(({ value }) => value ?? undefined);
    return this.#next;
  }
}

async function* linesOf(pieces: AsyncIterable<string>): AsyncGenerator<string, void> {
  let rest = '';
  for await (const piece of pieces) {
    const lines = (rest + piece).split(/[\r\n]/);
    rest = lines.pop() ?? '';
    yield* lines.filter((line) => line.trim() !== '');
  }
  if (rest.trim() !== '') yield rest;
}

/** UTF-16 comes from a saved file and not from a live program, so it can be read whole. */
async function* textOfStdin(): AsyncGenerator<string, void> {
  const { stdin } = process;
  await new Promise((resolve) => stdin.once('readable', resolve).once('end', resolve));
  const first: Buffer | null = stdin.read();
  if (!first) return;
  stdin.unshift(first);
  if (first.includes(0) || (first[0] ?? 0) >= 0xfe) return yield await readStdin();
  const decoder = new TextDecoder('utf-8', { fatal: true });
  try {
    for await (const chunk of stdin) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (cause) {
    if (!(cause instanceof TypeError)) throw cause;
    throw new PerdureError('USAGE', 'Standard input is not UTF-8 or UTF-16. Save it as UTF-8.');
  }
}
