import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Run } from '../../../client/internal.ts';
import type { Question } from '../../../graph/questions/question.ts';
import { answerHint, readAnswer } from '../input/read-answer.ts';
import type { CommonFlags } from '../options.ts';
import { describeQuestion, howToAnswer } from '../output/question.ts';
import { indent, oneLine } from '../output/text.ts';
import type { Progress } from './progress.ts';
import { confirmChange, hasTerminal, promptLine } from './prompt.ts';

/** Answers a question with no terminal, unless `closed` aborts first. */
export type AnswerSource = (question: Question, closed: AbortSignal) => Promise<void>;

/** Puts a run's questions to the person one at a time, or with no terminal says how to answer them. */
export class Asker {
  readonly #run: Run;
  readonly #flags: CommonFlags;
  readonly #progress: Progress;
  readonly #source: AnswerSource | undefined;
  readonly #open = new Map<string, AbortController>();
  /** The ids of the questions that have been put at the terminal. */
  readonly #prompted = new Set<string>();
  #atTerminal = hasTerminal();
  #turn: Promise<void> = Promise.resolve();

  constructor(run: Run, flags: CommonFlags, progress: Progress, source?: AnswerSource) {
    this.#run = run;
    this.#flags = flags;
    this.#progress = progress;
    this.#source = source;
  }

  /** A new revision of a question takes the place of the old one, even in the middle of its prompt. */
  ask(question: Question): void {
    const closed = new AbortController();
    this.#open.get(question.id)?.abort();
    this.#open.set(question.id, closed);
    // A prompt does not know who is at it, so it cannot answer for a role.
    if (this.#atTerminal && !question.roles) {
      this.#turn = this.#turn.then(() => this.#converse(question, closed.signal));
      return;
    }
    this.#progress.line(`${describeQuestion(question)}\n${this.#howTo(question)}`);
    this.#turn = this.#turn.then(() => this.#source?.(question, closed.signal));
  }

  /** Stops asking the questions that `isClosed` picks, even in the middle of a prompt. */
  withdraw(isClosed: (id: string) => boolean): void {
    for (const [id, closed] of this.#open) {
      if (!isClosed(id)) continue;
      closed.abort();
      this.#open.delete(id);
    }
  }

  async #converse(question: Question, closed: AbortSignal): Promise<void> {
    if (closed.aborted) return;
    const progress = this.#progress;
    progress.line(describeQuestion(question));
    if (this.#atTerminal && this.#prompted.has(question.id)) {
      const typed = await progress.holding(() => confirmChange(closed));
      if (closed.aborted) return;
      this.#atTerminal = typed !== undefined;
    }
    this.#prompted.add(question.id);
    while (this.#atTerminal) {
      const typed = await progress.holding(() => promptLine(`  ${oneLine(answerHint(question))} > `, closed));
      if (closed.aborted) return;
      if (typed === undefined) this.#atTerminal = false;
      else if (typed.trim() !== '' && (await this.#send(question, typed))) return;
    }
    progress.line(this.#howTo(question));
  }

  /** False if the question should be asked again. */
  async #send(question: Question, typed: string): Promise<boolean> {
    const { options = [], revision } = question;
    const byNumber = options.some(({ id }) => id === typed.trim()) ? undefined : options[Number(typed) - 1];
    try {
      await this.#run.answer(question.id, byNumber?.id ?? readAnswer(question, typed), { revision });
      return true;
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      this.#progress.line(indent(error.message));
      // A question that has changed comes again as an event.
      return error.code === 'QUESTION_NOT_OPEN' || error.code === 'QUESTION_CHANGED';
    }
  }

  #howTo(question: Question): string {
    return howToAnswer(this.#flags, this.#run.id, question);
  }
}
