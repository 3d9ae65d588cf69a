import * as zod from 'zod';
import { z } from 'zod';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { quoteAll } from '../../../base/errors/suggest.ts';
import { type ExtractorOptions, isObjectSchema } from '../../../kits/documents/extractor-options.ts';
import * as documents from '../../../kits/documents/index.ts';
import { importFile } from '../graphs/load-graphs.ts';
import { parseJson } from '../input/parse-json.ts';
import { readTextFile } from '../input/read-text.ts';

interface LoadedSchema extends Pick<ExtractorOptions, 'schema' | 'instructions' | 'check'> {
  /** A module's text, since its refinements and checks show nowhere else. */
  source?: string;
}

/** A module's zod schema, with its `instructions` and `check` if it exports them, or a JSON Schema. */
export async function loadSchema(file: string | undefined): Promise<LoadedSchema> {
  if (file === undefined) return { schema: documents.invoiceSchema };
  const text = await readTextFile(file);
  if (!/\.[cm]?[jt]sx?$/i.test(file)) return { schema: fromJson(parseJson(text, file), file) };

  // A schema often lies beside the documents, in no project.
  const module = (await importFile(file, { zod, 'perdure/documents': documents })) as Record<string, unknown>;
  // Read plainly, jiti's interop gives the schema's own `default()` method in place of a default export.
  const { value, get } = Object.getOwnPropertyDescriptor(module, 'default') ?? {};
  const main: unknown = get ? get() : value;
  const exported: Record<string, unknown> = { ...(isObjectSchema(main) ? {} : (main as object)), ...module };
  const found = Object.entries(exported).filter(([, value]) => isObjectSchema(value));
  const only = new Set(found.map(([, value]) => value)).size === 1 ? found[0]?.[1] : undefined;
  const schema = [exported.schema, main, only].find(isObjectSchema);
  if (!schema) {
    const problem = found.length > 0 ? `several schemas: ${quoteAll(found.map(([name]) => name))}` : 'no object schema';
    throw new PerdureError('USAGE', `${file} exports ${problem}. Write: export const schema = z.object({ … });`);
  }
  const { instructions, check } = exported as Partial<LoadedSchema>;
  return { schema, instructions, check, source: text.replace(/\r\n?/g, '\n').trim() };
}

function fromJson(json: unknown, file: string): z.ZodObject {
  if (!z.fromJSONSchema) throw new PerdureError('USAGE', 'A JSON Schema needs zod 4.2 or later. Run: npm install zod');
  let schema: z.ZodType;
  try {
    schema = z.fromJSONSchema({ type: 'object', ...(json as object) });
  } catch (error) {
    throw new PerdureError('USAGE', `${file} is not a JSON Schema that can be used: ${messageOf(error)}`);
  }
  if (isObjectSchema(schema)) return schema;
  const example = '{"type": "object", "properties": {"total": {"type": "number"}}}';
  throw new PerdureError('USAGE', `${file} must be the JSON Schema of an object with properties, such as ${example}`);
}
