import type { z } from 'zod';
import type { ErrorCode } from './errors/codes.ts';
import { langChainAdvice } from './errors/langchain-advice.ts';
import { formatPath, type Path } from './errors/path.ts';
import { PerdureError } from './errors/perdure-error.ts';
import { skippingTransformed, type Transformed } from './transforms.ts';

/** Where a value comes from: how to word its refusal, and what has been done to it already. */
export interface Blame {
  code: ErrorCode;
  /** Such as `The update from node "read"`. */
  subject: string;
  /** Values that have been parsed before, and must not be transformed again. */
  transformed?: Transformed;
}

const MOST_ISSUES = 5;

/** @throws `blame.code`, with the path of the first issue. Invalid data is never retried. */
export async function parse<T>(schema: z.ZodType<T>, value: unknown, blame: Blame, root: Path = []): Promise<T> {
  const parser = blame.transformed ? skippingTransformed(schema, blame.transformed) : schema;
  const result = await parser.safeParseAsync(value);
  if (result.success) return result.data;
  const advice = adviceAlong(value, result.error.issues[0]?.path ?? []);
  const issues = result.error.issues.slice(0, MOST_ISSUES).map(({ path, message }) => ({
    at: formatPath([...root, ...path]),
    message: message.replace(/^Invalid input: /, ''),
  }));
  if (advice) throw refusal(blame, `${issues[0]?.at || 'it'} does not fit its schema.${advice}`, issues[0]?.at);
  const list = issues.map(({ at, message }) => (at ? `${at}: ${message}` : message)).join('; ');
  const more = result.error.issues.length - issues.length;
  throw refusal(blame, `${list}${more > 0 ? `; and ${more} more` : ''}.`, issues[0]?.at ?? '');
}

/** The way out, if an issue lies within an object of LangChain's. A list of its many fields would only hide that. */
function adviceAlong(value: unknown, [key, ...rest]: readonly PropertyKey[]): string {
  if (typeof value !== 'object' || value === null) return '';
  if (key === undefined) return langChainAdvice(value);
  return langChainAdvice([value]) || adviceAlong(Reflect.get(value, key), rest);
}

export function refusal({ code, subject }: Blame, problem: string, path?: string): PerdureError {
  return new PerdureError(code, `${subject} is not valid: ${problem}`, { path });
}

export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
