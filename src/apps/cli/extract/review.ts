import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Question } from '../../../graph/questions/question.ts';
import type { Outline } from '../../../kits/documents/outline.ts';
import { confirmChange, promptLine } from '../follow/prompt.ts';
import { note } from '../output/streams.ts';
import { indent, oneLine, table } from '../output/text.ts';
import type { Batch, Entry, Row } from './batch.ts';
import { Corrections } from './corrections.ts';

type Review = ReturnType<Batch['run']>;

const HELP = 'y accepts, n rejects, FIELD=VALUE corrects (FIELD= removes), s skips this file, q skips the rest.';

/** Puts one file's questions to the person at the terminal. It gives false once they want no more. */
export async function review(batch: Batch, entry: Entry, outline: Outline, signal: AbortSignal): Promise<boolean> {
  const run = batch.run(entry.id ?? '');
  for (let shown: Question | undefined; ; ) {
    const { row, question } = await batch.standingOf(entry);
    if (!question) return true;
    note(`\n? ${oneLine(row.file)}\n${indent(`${describe(row)}\n${HELP}`)}`);
    const over = new AbortController();
    const stop = (): void => over.abort();
    if (signal.aborted) return false;
    signal.addEventListener('abort', stop, { signal: over.signal });
    // If the watch fails, the answer still names its revision, and is refused if that is old.
    untilOutdated(run, question, over.signal).then(stop, () => undefined);
    try {
      const revised = shown?.id === question.id && shown.revision !== question.revision;
      const ready = !revised || (await confirmChange(over.signal)) !== undefined;
      const choice = ready ? await converse(run, question, outline, over.signal) : 'quit';
      const outdated = over.signal.aborted && !signal.aborted;
      if (choice !== 'sent' && !outdated) return choice === 'skip';
    } finally {
      stop();
    }
    shown = question;
  }
}

/** Takes corrections until the person answers or leaves. It gives `quit` too at Ctrl-D, and when `signal` aborts. */
async function converse(
  run: Review,
  question: Question,
  outline: Outline,
  signal: AbortSignal,
): Promise<'sent' | 'skip' | 'quit'> {
  const corrections = new Corrections(outline, question);
  for (;;) {
    const typed = (await promptLine('  > ', signal))?.trim() ?? 'q';
    if (/^(?:s|skip|q|quit)$/i.test(typed)) return /^s/i.test(typed) ? 'skip' : 'quit';
    try {
      if (/^(?:y|yes|n|no)$/i.test(typed)) {
        const accepting = Object.keys(corrections.answer).length > 0 ? corrections.answer : true;
        await run.answer(question.id, /^y/i.test(typed) && accepting, { revision: question.revision });
        return 'sent';
      }
      if (typed.includes('=')) {
        corrections.add(typed);
        note('  Noted. Correct more, or accept with y.');
      } else note(indent(HELP));
    } catch (error) {
      if (!(error instanceof PerdureError) || error.code === 'CONNECTION_FAILED') throw error;
      note(indent(error.message));
      if (error.code === 'QUESTION_NOT_OPEN' || error.code === 'QUESTION_CHANGED') return 'sent';
    }
  }
}

/** Returns once a question has been revised or closed, or when `signal` aborts. */
async function untilOutdated(run: Review, { id, revision }: Question, signal: AbortSignal): Promise<void> {
  for await (const { type } of run.events({ signal })) {
    if (type !== 'question' && type !== 'answered' && type !== 'question-withdrawn') continue;
    if (!(await run.questions()).some((open) => open.id === id && open.revision === revision)) return;
  }
}

function describe({ fields = {}, doubts = [] }: Row): string {
  const rows = Object.entries(fields).map(([path, { value, page, line, text, corrected }]) => [
    doubts.some(({ field }) => field === path) ? '!' : '',
    path,
    oneLine(String(value ?? ''), 40),
    corrected ? 'corrected' : page ? `page ${page}, line ${line}: ${oneLine(text ?? '', 60)}` : '',
  ]);
  const said = doubts.map(({ field, message }) => oneLine(`! ${field ? `${field}: ` : ''}${message}`));
  return [table(rows), ...said].filter(Boolean).join('\n');
}
