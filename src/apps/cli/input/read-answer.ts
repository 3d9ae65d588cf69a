import type { Question } from '../../../graph/questions/question.ts';
import { isJson, parseJson } from './parse-json.ts';

const BOOLEANS = new Map([
  ...['y', 'yes', 'true'].map((word) => [word, true] as const),
  ...['n', 'no', 'false'].map((word) => [word, false] as const),
]);

/** The answer that a person's words stand for. Whether it is a good one is the worker's to say. */
export function readAnswer({ options = [], schema }: Question, typed: string): unknown {
  const word = typed.trim().toLowerCase();
  const option =
    options.find(({ id }) => id === typed.trim()) ??
    options.find(({ id }) => id.toLowerCase() === word) ??
    options.find(({ label }) => label.toLowerCase() === word);
  if (option) return option.id;

  const types = typesOf(schema);
  if (types.has('boolean') && BOOLEANS.has(word)) return BOOLEANS.get(word);
  if (types.has('string') && types.size === 1) return typed;
  const meantAsJson = isJson(typed) || /^[[{]/.test(word);
  if (!meantAsJson) return typed;
  const value = parseJson(typed, 'The answer');
  return typeof value === 'number' && types.has('string') && !types.has('number') ? typed : value;
}

/** What to type, in a word or two. */
export function answerHint({ options = [], schema }: Question): string {
  const names: Record<string, string> = { boolean: 'y/n', string: 'text', number: 'a number', null: 'null' };
  const range = options.length > 1 ? `1-${options.length}` : '1';
  if (Array.isArray(schema.enum)) return options.length > 0 ? range : schema.enum.map(String).join('/');
  const kinds = [...typesOf(schema)].map((type) => names[type] ?? 'JSON');
  return [...new Set(options.length > 0 ? [range, ...kinds] : kinds)].join(' or ');
}

function typesOf(schema: Record<string, unknown>): Set<string> {
  const branches = schema.anyOf ?? schema.oneOf;
  if (Array.isArray(branches)) return new Set(branches.flatMap((branch) => [...typesOf(branch)]));
  return new Set([schema.type ?? 'any'].flat().map((type) => (type === 'integer' ? 'number' : String(type))));
}
