import { formatPath, type Path } from '../../../base/errors/path.ts';
import { TAG, type Wire } from '../../../base/values/wire.ts';
import type { Field, Problems, TypedField } from './field.ts';

interface Reading {
  /** As much as could be read. */
  value: Wire | undefined;
  problems: Problems;
  /** Of all the fields, so that the server's objections can be put beside them. */
  paths: string[];
}

type Typed = { value: Wire } | { problem: string };

export function readField(top: Field, root: Path = []): Reading {
  const problems = new Map<string, string>();
  const paths: string[] = [];

  function read(field: Field, path: Path): Wire | undefined {
    const at = formatPath(path);
    paths.push(at);
    const empty = (problem: string): Wire | undefined => {
      if (!field.ifEmpty) problems.set(at, problem);
      return field.ifEmpty?.value;
    };
    switch (field.kind) {
      case 'fixed':
        return field.value;
      case 'choice':
        return field.chosen < 0 ? empty('Choose one.') : field.options[field.chosen]?.value;
      case 'several':
        return field.values.length === 0 && field.ifEmpty ? field.ifEmpty.value : field.values;
      case 'union':
        return field.field ? read(field.field, path) : empty('Choose one.');
      case 'file': {
        if (!field.file) return empty('Choose a file.');
        const bytes = tagged(field.tag, field.file.base64);
        return field.named ? { name: field.file.name, bytes } : bytes;
      }
      case 'list':
        if (field.items.length === 0 && field.ifEmpty) return field.ifEmpty.value;
        return field.items.map((item, index) => read(item, [...path, index]) ?? null);
      case 'object': {
        if (!field.entries) return empty('Fill this in.');
        const entries = field.entries.map(([key, child]) => [key, read(child, [...path, key])] as const);
        return Object.fromEntries(entries.filter((entry): entry is [string, Wire] => entry[1] !== undefined));
      }
      case 'typed': {
        if (field.text === field.began?.text) return field.began.value;
        if (field.text.trim() === '') return empty('Fill this in.');
        const typed = parse(field);
        if ('value' in typed) return tagged(field.tag, typed.value);
        problems.set(at, typed.problem);
        return undefined;
      }
    }
  }
  return { value: read(top, root), problems, paths };
}

function tagged(tag: string | undefined, value: Wire): Wire {
  return tag === undefined ? value : { [TAG]: tag, value };
}

function parse({ as, text, tag }: TypedField): Typed {
  const trimmed = text.trim();
  if (as === 'integer') {
    if (!/^-?\d+$/.test(trimmed)) return { problem: 'Give a whole number, such as 12.' };
    if (tag) return { value: trimmed };
    return Number.isSafeInteger(Number(trimmed)) ? { value: Number(trimmed) } : { problem: 'This is too large.' };
  }
  if (as === 'number') {
    // A comma before three digits may mark thousands, and is not guessed at. A phone may offer no other decimal sign.
    const number = trimmed.replace(/^(-?\d+),(\d{1,2})$/, '$1.$2');
    const valid = /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(number) && Number.isFinite(Number(number));
    return valid ? { value: Number(number) } : { problem: 'Give a number, such as 1250.50.' };
  }
  if (as === 'date-time') {
    const iso: string | null = new Date(text).toJSON();
    return iso === null ? { problem: 'Give a date and a time.' } : { value: iso };
  }
  if (as !== 'json' && as !== 'any') return { value: as === 'line' ? trimmed : text };
  try {
    return { value: JSON.parse(text) };
  } catch (error) {
    if (as === 'any' && !/^[[{"]/.test(trimmed)) return { value: text };
    return { problem: `This is not JSON. ${(error as Error).message}` };
  }
}
