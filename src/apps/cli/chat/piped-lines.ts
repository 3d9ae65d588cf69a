import { once } from 'node:events';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Run } from '../../../client/internal.ts';
import type { Question } from '../../../graph/questions/question.ts';
import type { AnswerSource } from '../follow/asker.ts';
import { readAnswer } from '../input/read-answer.ts';
import { readStdin } from '../input/read-text.ts';

/** Standard input as a script of messages and answers. Each line is handed on as it comes. */
export class PipedLines {
  readonly #lines = linesOf(textOfStdin());
  #next?: Promise<string | undefined>;
  /** Settles once it is known whether the next line was taken as an answer. */
  #sending?: Promise<boolean>;

  async take(): Promise<string | undefined> {
    await this.#sending;
    const line = await this.#peek();
    this.#next = undefined;
    return line;
  }

  /**
   * Answers a run's questions with the next lines, each for the revision that is on display when the line comes. It stops
   * at a line that is no answer, which stays to be a message.
   */
  answersFor(run: Run, say: (text: string) => void): AnswerSource {
    let stopped = false;
    return async (question, closed) => {
      if (stopped || closed.aborted) return;
      // Input that cannot be read is reported by `take`.
      const line = await Promise.race([this.#peek().catch(() => undefined), once(closed, 'abort')]);
      if (typeof line !== 'string') return;
      this.#sending = send(run, question, line, say);
      stopped = !(await this.#sending);
      if (!stopped) this.#next = undefined;
    };
  }

  #peek(): Promise<string | undefined> {
    this.#next ??= this.#lines.next().then(({ value }) => value ?? undefined);
    return this.#next;
  }
}

/** Gives true if the line is used up: it was taken, or it answered an older revision and so was not meant as a message. */
async function send(run: Run, question: Question, line: string, say: (text: string) => void): Promise<boolean> {
  try {
    await run.answer(question.id, readAnswer(question, line), { revision: question.revision, wait: '1h' });
    return true;
  } catch (error) {
    if (!(error instanceof PerdureError)) throw error;
    if (error.code === 'QUESTION_CHANGED') say(error.message);
    return error.code === 'QUESTION_CHANGED';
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
