import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import { isPlain } from '../../../base/values/encode.ts';
import type { Question } from '../../../graph/questions/question.ts';
import type { Outline } from '../../../kits/documents/outline.ts';
import { isJson } from '../input/parse-json.ts';

type Fields = Record<string | number, unknown>;

/** Gathers lines such as `total=12.50` and `items[2].amount=3` into an answer, which replaces whole fields. */
export class Corrections {
  readonly answer: Fields = {};
  readonly #outline: Outline;
  readonly #form: Record<string, { default?: unknown }>;

  constructor(outline: Outline, { schema }: Pick<Question, 'schema'>) {
    this.#outline = outline;
    this.#form = (schema.anyOf as { properties?: never }[]).at(-1)?.properties ?? {};
  }

  /** With nothing after the `=`, it removes the field. */
  add(line: string): void {
    const [, place = '', text = ''] = /^([^=]*)=(.*)$/s.exec(line) ?? [];
    const keys = this.#outline.keys.includes(place.trim()) ? [place.trim()] : (place.match(/[^.[\]"\s]+/g) ?? ['']);
    const path: (string | number)[] = [];
    let outline = this.#outline;
    for (const typed of keys) {
      const named = outline.keys.find((key) => key.toLowerCase() === typed.toLowerCase());
      const free = outline.keys.length === 0 && outline.takes('object') ? typed : undefined;
      const key = outline.takes('array') && /^\d{1,5}$/.test(typed) ? Number(typed) : (named ?? free);
      if (key === undefined)
        throw new PerdureError('USAGE', `There is no field "${typed}". ${suggest(typed, outline.keys)}`);
      path.push(key);
      outline = outline.child(key);
    }
    const top = String(path[0]);
    const before = top in this.answer ? this.answer[top] : this.#form[top]?.default;
    this.answer[top] = withValue(before, path.slice(1), valueFrom(text.trim(), outline));
  }
}

function withValue(container: unknown, [key, ...rest]: readonly (string | number)[], value: unknown): unknown {
  if (key === undefined) return value;
  if (typeof key === 'string') {
    const object = isPlain(container) ? container : {};
    return { ...object, [key]: withValue(object[key], rest, value) };
  }
  const list: unknown[] = Array.isArray(container) ? container : [];
  if (key > list.length) throw new PerdureError('USAGE', `The next item of that list is [${list.length}].`);
  return list.toSpliced(key, 1, withValue(list[key], rest, value));
}

function valueFrom(text: string, outline: Outline): unknown {
  if (text === '') return null;
  if (outline.takes('string') && !outline.takes('number')) return text;
  // A comma before three digits may mark thousands, and is not guessed at.
  if (/^-?\d+,\d\d?$/.test(text)) return Number(text.replace(',', '.'));
  if (/^(?:yes|no)$/i.test(text) && !outline.takes('string')) return /^y/i.test(text);
  return isJson(text) ? JSON.parse(text) : text;
}
