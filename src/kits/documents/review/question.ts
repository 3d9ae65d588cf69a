import { formatPath } from '../../../base/errors/path.ts';
import type { JsonSchema } from '../../agents/json-schema.ts';
import type { Doubt, Draft } from '../extraction.ts';
import type { Outline } from '../outline.ts';

const MOST_LISTED = 10;

export function promptFor(name: string, doubts: readonly Doubt[], complete: boolean): string {
  const listed = doubts.slice(0, MOST_LISTED).map(({ field, message }) => `- ${field ? `${field}: ` : ''}${message}`);
  return [
    complete ? `Is this what ${name} says?` : `Some fields of ${name} are missing or invalid.`,
    ...listed,
    ...(doubts.length > MOST_LISTED ? [`- And ${doubts.length - MOST_LISTED} more.`] : []),
    complete ? 'Accept it, reject it, or correct its fields.' : 'Correct them, or reject it.',
  ].join('\n');
}

/** One row to a field, so that it shows as a table. */
export function rowsFor({ fields }: Draft): object[] {
  return Object.entries(fields).map(([field, found]) => ({ field, ...found }));
}

/** The answer's JSON Schema: a form that is filled in with what was found, and says what to check beside each field. */
export function formFor(outline: Outline, draft: Draft, doubts: readonly Doubt[], complete: boolean): JsonSchema {
  const required = outline.all('required');
  const properties = outline.keys.map((key) => {
    const { default: _fallback, title = titleOf(key), description: about, ...field } = outline.child(key).json;
    const path = formatPath([key]);
    const { page, line, text } = draft.fields[path] ?? {};
    const notes = [
      ...doubts.flatMap(({ field: at = '', message }) => {
        if (at === path) return `Check: ${message}`;
        return at.startsWith(`${path}.`) || at.startsWith(`${path}[`) ? `Check ${at}: ${message}` : [];
      }),
      about && `${String(about).replace(/\.$/, '')}.`,
      page && `Page ${page}, line ${line}: "${text}"`,
    ];
    const description = notes.filter(Boolean).join(' ') || undefined;
    // A form must send null for a box that was emptied, since a field that is left out keeps its value.
    const kind = required.includes(key) ? field : { anyOf: [field, { type: 'null' }] };
    return [key, { title, description, ...kind, default: draft.value[key] }];
  });
  const verdict = complete ? { title: 'Accept or reject' } : { title: 'Reject', const: false };
  return {
    anyOf: [
      { type: 'boolean', ...verdict },
      { type: 'object', title: 'Accept with corrections', properties: Object.fromEntries(properties), required },
    ],
    definitions: outline.json.definitions,
  };
}

/** `dueDate` and `due_date` become `Due date`. */
function titleOf(key: string): string {
  const words = key
    .replace(/(?<=\p{Ll})\p{Lu}(?!\p{Lu})/gu, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/[-_]+/g, ' ');
  return words.charAt(0).toUpperCase() + words.slice(1);
}
