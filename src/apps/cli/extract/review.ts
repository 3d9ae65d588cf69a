import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Outline } from '../../../kits/documents/outline.ts';
import { promptLine } from '../follow/prompt.ts';
import { note } from '../output/streams.ts';
import { indent, oneLine, table } from '../output/text.ts';
import type { Batch, Entry, Row } from './batch.ts';
import { Corrections } from './corrections.ts';

const HELP = 'y accepts, n rejects, FIELD=VALUE corrects (FIELD= removes), s skips this file, q skips the rest.';

/** Puts one file's questions to the person at the terminal. It gives false once they want no more. */
export async function review(batch: Batch, entry: Entry, outline: Outline, signal: AbortSignal): Promise<boolean> {
  const run = batch.run(entry.id ?? '');
  for (let row = await batch.rowOf(entry); row.status === 'needs-review'; row = await batch.rowOf(entry)) {
    const [question] = await run.questions();
    if (!question) continue;
    note(`\n? ${oneLine(row.file)}\n${indent(`${describe(row)}\n${HELP}`)}`);
    const corrections = new Corrections(outline, question);
    for (let answered = false; !answered; ) {
      const typed = (await promptLine('  > ', signal))?.trim() ?? 'q';
      if (/^(?:s|skip|q|quit)$/i.test(typed)) return /^s/i.test(typed);
      try {
        answered = /^(?:y|yes|n|no)$/i.test(typed);
        const accepting = Object.keys(corrections.answer).length > 0 ? corrections.answer : true;
        if (answered) await run.answer(question.id, /^y/i.test(typed) && accepting);
        else if (typed.includes('=')) {
          corrections.add(typed);
          note('  Noted. Correct more, or accept with y.');
        } else note(indent(HELP));
      } catch (error) {
        if (!(error instanceof PerdureError) || error.code === 'CONNECTION_FAILED') throw error;
        note(indent(error.message));
        answered = error.code === 'QUESTION_NOT_OPEN';
      }
    }
  }
  return true;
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
