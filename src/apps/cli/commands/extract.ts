import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { installRuntime } from '../../../worker/runtime.ts';
import { createCommandWorker } from '../command-worker.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { Batch, type Entry, entryOf } from '../extract/batch.ts';
import { findFiles } from '../extract/find-files.ts';
import { csv, type Format, JSON_LINES } from '../extract/formats.ts';
import { checkOutput, writeOutput } from '../extract/output-file.ts';
import { review } from '../extract/review.ts';
import { readSettings, type SettingFlags, type Settings } from '../extract/settings.ts';
import { describeRow, tally } from '../extract/tally.ts';
import { describeLogLine } from '../follow/log-lines.ts';
import { hasTerminal } from '../follow/prompt.ts';
import { type CommonFlags, SHORT_DRAIN } from '../options.ts';
import { toJson } from '../output/json.ts';
import { note, print, printData, reserveStdout } from '../output/streams.ts';
import { oneLine } from '../output/text.ts';
import { takeSignals } from '../signals.ts';
import { connectionOf, withClient } from '../with-client.ts';
import { stopOf } from './run.ts';

type Given = CommonFlags &
  SettingFlags & {
    files: string[];
    output?: string;
    format?: string;
    decimalComma?: boolean;
    maxConcurrentFiles: number;
  };

export default async function extract(given: Given): Promise<ExitCode> {
  const stopRequest = takeSignals();
  reserveStdout();
  const settings = await readSettings(given);
  const format = formatOf(given, settings);
  const { files, passedOver } = await findFiles(given.files);
  if (given.output !== undefined) await checkOutput(given.output, [...files, given.schema, given.passwordFile]);
  const others = passedOver.length > 1 ? ` and ${passedOver.length - 1} more` : '';
  if (passedOver[0]) note(oneLine(`Passed over ${passedOver[0]}${others}: not named like a PDF or an image.`));
  note(settings.model ? `Extracting with ${oneLine(settings.model)}.` : 'No model is set, so the invoice rules run.');
  installRuntime((line) => {
    const text = describeLogLine(line, settings.graph.name);
    if (text) note(text);
  });

  const connection = connectionOf({ ...given, taskQueue: given.taskQueue ?? settings.graph.name });
  return withClient(connection, async (client, session) => {
    const worker = await createCommandWorker({ ...connection, graphs: [settings.graph], drainTime: SHORT_DRAIN });
    const { signal, code } = stopOf(worker, stopRequest());
    const batch = new Batch(client, session, settings, given);
    const work = async (): Promise<ExitCode> => {
      const entries = await advanceAll(batch, files, given.maxConcurrentFiles, signal);
      for (const entry of hasTerminal() ? entries.filter(({ status }) => status === 'needs-review') : [])
        if (!(await review(batch, entry, settings.checks.outline, signal))) break;
      signal.throwIfAborted();
      const text = linesOf(batch, entries, format, signal);
      if (given.output !== undefined) await writeOutput(given.output, text);
      else for await (const line of text) await printData(line);
      return conclude(given, entries);
    };
    try {
      const ended = await Promise.race([work(), code]).catch((error: unknown) => {
        if (!signal.aborted) throw error;
        return code;
      });
      if (signal.aborted) note('Stopped. The same command goes on from here, and reads no finished page again.');
      return ended;
    } finally {
      await worker.shutdown();
    }
  });
}

function formatOf({ output = '', format, decimalComma = false }: Given, { checks }: Settings): Format {
  if ((format ?? (/\.csv$/i.test(output) ? 'csv' : 'jsonl')) === 'csv') return csv(checks.outline, decimalComma);
  if (decimalComma) throw new PerdureError('USAGE', '--decimal-comma is for CSV. Add --format csv.');
  if (format || !/\.(?:xlsx?|ods|tsv)$/i.test(output)) return JSON_LINES;
  throw new PerdureError('USAGE', `--output writes JSON Lines or CSV. For a spreadsheet, end its name in .csv.`);
}

async function advanceAll(
  batch: Batch,
  files: string[],
  maxConcurrentFiles: number,
  signal: AbortSignal,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  const queue = files.entries();
  let finished = 0;
  let halted = false;
  const lane = async (): Promise<void> => {
    for (const [index, file] of queue) {
      const { row, aside } = await batch.advance(file);
      if (halted || signal.aborted) return;
      entries[index] = entryOf(row);
      note(`[${++finished}/${files.length}] ${describeRow(row, aside)}`);
    }
  };
  await Promise.all(Array.from({ length: Math.min(maxConcurrentFiles, files.length) }, lane)).finally(() => {
    halted = true;
  });
  signal.throwIfAborted();
  return entries;
}

/** The output's lines. It also updates each entry's status, for the final tally. */
async function* linesOf(batch: Batch, entries: Entry[], format: Format, signal: AbortSignal): AsyncGenerator<string> {
  yield format.head;
  for (const entry of entries) {
    const row = await batch.rowOf(entry);
    signal.throwIfAborted();
    entry.status = row.status;
    yield format.line(row);
  }
}

function conclude({ json, output }: Given, entries: readonly Entry[]): ExitCode {
  const counts = tally(entries);
  const listed = Object.entries(counts).map(([status, count]) => `${count} ${status}`);
  note(`${listed.join(', ')}.${output === undefined ? '' : ` Wrote ${oneLine(output)}.`}`);
  if (counts['needs-review']) {
    note(
      'To review, run this command again at a terminal. Or run the "command" in such a row, with yes, no or ' +
        `corrections such as '{"total": 12.5}' for VALUE, and then this command again.`,
    );
  }
  if (json && output !== undefined) print(toJson({ output, ...counts }));
  return counts.failed ? EXIT.failed : EXIT.ok;
}
