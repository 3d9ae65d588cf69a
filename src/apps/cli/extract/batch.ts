import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { type Client, ifFound, type Run, type Session } from '../../../client/internal.ts';
import type { Question } from '../../../graph/questions/question.ts';
import type { Extractor } from '../../../kits/documents/create-extractor.ts';
import type { Extraction } from '../../../kits/documents/extraction.ts';
import { loadFile, type NamedFile } from '../../../kits/documents/reading/load-file.ts';
import { type ExtractorState, extractionOf } from '../../../kits/documents/state.ts';
import type { CommonFlags } from '../options.ts';
import { answerCommand } from '../output/question.ts';
import { runIdOf, type Settings } from './settings.ts';

type Result = Extraction<Record<string, unknown>>;

/** One line of the output. */
export interface Row extends Partial<Omit<Result, 'status'>> {
  file: string;
  status: Result['status'] | 'needs-review' | 'failed';
  /** The run's id. A file that is no document has none. */
  id?: string;
  /** How to answer, while it needs review. */
  command?: string;
  error?: { code: string; message: string };
}

/** As much of a row as is kept for every file at once. The rest stays on the server until it is written. */
export type Entry = Pick<Row, 'file' | 'status' | 'id' | 'error'>;

export function entryOf({ file, status, id, error }: Row): Entry {
  return { file, status, id, error };
}

interface Advanced {
  row: Row;
  /** Why no work was needed, if none was. */
  aside?: string;
}

/** A file's row, and while it needs review the question, which is never newer than the row. */
interface Standing {
  row: Row;
  question?: Question;
}

/** These would fail every file alike. */
const SETUP_FAULTS = ['INVALID_CONFIGURATION', 'MODEL_UNAUTHORIZED', 'CONNECTION_FAILED', 'ENCRYPTION_KEY_MISSING'];

/** The runs of one `perdure extract`, one for each file. */
export class Batch {
  readonly #client: Client;
  readonly #session: Session;
  readonly #settings: Settings;
  readonly #flags: CommonFlags;
  /** By run id, the first file with that content. Its copies wait for it. */
  readonly #originals = new Map<string, Promise<Entry | undefined>>();

  constructor(client: Client, session: Session, settings: Settings, flags: CommonFlags) {
    this.#client = client;
    this.#session = session;
    this.#settings = settings;
    this.#flags = flags;
  }

  /** Takes a file as far as it goes without a person: from the start, or from where an earlier command left it. */
  async advance(file: string): Promise<Advanced> {
    let loaded: NamedFile;
    try {
      loaded = await loadFile(file, file);
    } catch (error) {
      return { row: failed(file, undefined, error) };
    }
    const id = runIdOf(this.#settings, loaded.bytes);
    const original = this.#originals.has(id) && (await this.#originals.get(id));
    if (original) return { row: await this.rowOf({ ...original, file }), aside: `a copy of ${original.file}` };
    const advancing = this.#settings.progress
      .during(id, file, () => this.#advanceRun(id, loaded))
      .catch((error: unknown) => ({ row: failed(file, id, error) }));
    this.#originals.set(
      id,
      advancing.then(
        ({ row }) => entryOf(row),
        () => undefined,
      ),
    );
    return advancing;
  }

  /** A file's whole row, as it stands now. */
  async rowOf(entry: Entry): Promise<Row> {
    return (await this.standingOf(entry)).row;
  }

  async standingOf(entry: Entry): Promise<Standing> {
    const { file, id, error } = entry;
    if (error || !id) return { row: entry };
    return this.#settled(file, id).catch((thrown: unknown) => ({ row: failed(file, id, thrown) }));
  }

  run(id: string): Run<NonNullable<Extractor['types']>> {
    return this.#client.run<Extractor>(id);
  }

  async #advanceRun(id: string, file: NamedFile): Promise<Advanced> {
    const status = (await this.#describe(id))?.status;
    if (!status) await this.#client.start(this.#settings.graph, { file }, { id });
    else if (status !== 'RUNNING' && status !== 'COMPLETED') await this.run(id).resume();
    const { row } = await this.#settled(file.name, id);
    return { row, aside: status === 'COMPLETED' ? 'done earlier' : undefined };
  }

  async #settled(file: string, id: string): Promise<Standing> {
    const run = this.run(id);
    const question = (await this.#describe(id))?.status === 'RUNNING' ? await this.#openQuestion(id) : undefined;
    if (!question) return { row: { file, ...(await run.result()), id } };
    const result = await extractionOf((await run.state()) as ExtractorState, this.#settings.checks);
    const command = answerCommand(this.#flags, id, question, 'VALUE');
    const refused = question.refusal ? [{ message: `The last answer was not taken. ${question.refusal}` }] : [];
    const doubts = [...refused, ...result.doubts];
    return { row: { file, ...result, status: 'needs-review', doubts, id, command }, question };
  }

  /** Waits for a question, or for the end. An answer that was queued while no worker ran takes effect first. */
  async #openQuestion(id: string): Promise<Question | undefined> {
    const run = this.run(id);
    for (;;) {
      const question = await run.nextQuestion().catch((error: unknown) => {
        if (!(error instanceof PerdureError && error.code === 'RUN_ENDED')) throw error;
      });
      if (!question) return undefined;
      while ((await this.#describe(id))?.busy) await sleep(100);
      const [open] = await run.questions();
      if (open) return open;
    }
  }

  async #describe(id: string): Promise<{ status: string; busy: boolean } | undefined> {
    const session = this.#session;
    const found = await ifFound(session.about(id, () => session.temporal.workflow.getHandle(id).describe()));
    return found && { status: found.status.name, busy: Boolean(found.raw.pendingWorkflowTask) };
  }
}

function failed(file: string, id: string | undefined, error: unknown): Row {
  const code = error instanceof PerdureError ? error.code : 'UNEXPECTED';
  if (SETUP_FAULTS.includes(code)) throw error;
  const message = messageOf(error).replace('the "password" option', '--password-file or PERDURE_PDF_PASSWORD');
  return { file, status: 'failed', error: { code, message }, id };
}
