import { createHash } from 'node:crypto';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Checks } from '../../../kits/documents/checking/check-value.ts';
import { createExtractor, type Extractor } from '../../../kits/documents/create-extractor.ts';
import { requireRulesFor } from '../../../kits/documents/extracting/by-rules.ts';
import { type ExtractorOptions, hasModel } from '../../../kits/documents/extractor-options.ts';
import { Outline } from '../../../kits/documents/outline.ts';
import { checkModel } from '../doctor/model.ts';
import { readTextFile } from '../input/read-text.ts';
import { note } from '../output/streams.ts';
import { FileProgress } from './file-progress.ts';
import { loadSchema } from './load-schema.ts';

export interface SettingFlags
  extends Pick<ExtractorOptions, 'instructions' | 'review' | 'engine' | 'maxPartLength' | 'dateOrder'> {
  schema?: string;
  model?: string | false;
  language?: string[];
  passwordFile?: string;
  batch?: string;
}

export interface Settings {
  /** Its name is a digest of all that shapes a result, so a worker with other settings never takes its tasks. */
  graph: Extractor;
  checks: Checks;
  progress: FileProgress;
  /** The model's name, unless the rules are used. */
  model?: string;
}

/** Part of each run's id. Raise it when finished runs must no longer be reused. */
const FORMAT = 1;
const MODEL_VARIABLES = ['', '_URL', '_TEMPERATURE', '_OPTIONS'].map((ending) => `PERDURE_MODEL${ending}`);

export async function readSettings(flags: SettingFlags): Promise<Settings> {
  if (flags.model !== undefined) {
    if (flags.model !== false && flags.model.trim() === '')
      throw new PerdureError('USAGE', '--model needs a name, such as ollama/llama3.2. For the rules, use --no-model.');
    process.env.PERDURE_MODEL = flags.model || '';
  }
  const { schema, check, source, ...loaded } = await loadSchema(flags.schema);
  const outline = Outline.of(schema, flags.schema ?? 'The schema');
  const model = hasModel(undefined) ? process.env.PERDURE_MODEL?.trim() : undefined;
  // A missing key or package is better told now than after a long scan has been read.
  if (model) await checkModel();
  else requireRulesFor(outline);

  const { review, engine, maxPartLength, dateOrder, instructions = loaded.instructions } = flags;
  const languages = flags.language?.flatMap((list) => list.toLowerCase().split(/[\s,+]+/)).filter(Boolean);
  const options = { review, engine, maxPartLength, dateOrder, instructions, languages };
  const variables = model && MODEL_VARIABLES.map((name) => process.env[name]?.trim() ?? '');
  const shaping = [FORMAT, flags.batch, outline.json, source, options, variables];
  const name = `extract-${digest(JSON.stringify(shaping)).slice(0, 12)}`;
  const password = await readPassword(flags.passwordFile);
  const progress = new FileProgress(note);
  const graph = createExtractor({ ...options, name, schema, check, password, middleware: [progress] });
  return { graph, checks: { schema, outline }, progress, model };
}

/** The same for the same content and settings, whatever the file is called. */
export function runIdOf({ graph }: Settings, bytes: Uint8Array): string {
  return `${graph.name}-${digest(bytes).slice(0, 20)}`;
}

function digest(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

async function readPassword(file: string | undefined): Promise<string | undefined> {
  const text = file === undefined ? process.env.PERDURE_PDF_PASSWORD : await readTextFile(file);
  return text?.split(/[\r\n]/)[0] || undefined;
}
