import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { startOf } from '../../../base/text.ts';
import { isWireObject, tagOf, unescapeKey, type Wire, type WireObject } from '../../../base/values/wire.ts';
import { count, humanize } from '../ui/words.ts';
import { type Look, Value } from './value.tsx';

const ROOM = 200;
const MOST_ROWS = 20;
const MOST_COLUMNS = 5;

/** A list or an object. However large or deep it is, only a bounded part is drawn until somebody asks for more. */
export function Collection({ value, plain, room = ROOM }: Look & { value: Wire[] | WireObject }): VNode {
  const [asked, setAsked] = useState(0);
  const keys = Array.isArray(value) ? undefined : Object.keys(value);
  const size = keys?.length ?? (value as Wire[]).length;
  if (size === 0) return <span class="faint">{plain ? 'None' : keys ? '{ }' : '[ ]'}</span>;

  const shown = Math.min(size, asked || Math.min(MOST_ROWS, Math.floor(room)));
  const look = { plain, room: (asked ? Math.max(room, ROOM) : room - 1) / Math.min(shown, MOST_ROWS) };
  return (
    <>
      {shown > 0 &&
        (Array.isArray(value) ? (
          <List items={value.slice(0, shown)} {...look} />
        ) : (
          <dl class={plain ? 'pairs' : 'pairs keys'}>
            {keys?.slice(0, shown).map((key) => (
              <div key={key} class={isFlat(value[key]) ? undefined : 'nested'}>
                <dt>{labelOf(key, plain)}</dt>
                <dd>
                  <Value value={value[key]} {...look} />
                </dd>
              </div>
            ))}
          </dl>
        ))}
      {shown < size && (
        <button type="button" class="link" onClick={() => setAsked(Math.max(MOST_ROWS, shown * 3))}>
          {shown > 0 ? `Show more of the ${count(size, keys ? 'key' : 'item')}` : count(size, keys ? 'key' : 'item')}
        </button>
      )}
    </>
  );
}

function List({ items, ...look }: Look & { items: Wire[] }): VNode {
  const rows = items.filter(
    (item): item is WireObject => isWireObject(item) && !tagOf(item) && Object.values(item).every(isCell),
  );
  const columns = rows.length === items.length ? [...new Set(rows.flatMap(Object.keys))] : [];
  if (columns.length === 0 || columns.length > MOST_COLUMNS) {
    return (
      <ul class={items.every(isFlat) ? 'items flat' : 'items'}>
        {items.map((item, index) => (
          <li key={index}>
            <Value value={item} {...look} />
          </li>
        ))}
      </ul>
    );
  }
  const align = (key: string): string | undefined => (typeof rows[0]?.[key] === 'number' ? 'number' : undefined);
  return (
    <table class={look.plain ? 'rows' : 'rows keys'}>
      <thead>
        <tr>
          {columns.map((key) => (
            <th key={key} class={align(key)}>
              {labelOf(key, look.plain)}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          <tr key={index}>
            {columns.map((key) => (
              <td key={key} class={align(key)}>
                {Object.hasOwn(row, key) && <Value value={row[key]} {...look} />}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function labelOf(key: string, plain: boolean | undefined): string {
  const name = startOf(unescapeKey(key), 200);
  return plain ? humanize(name) : name;
}

/** Whether it reads as one run of text. */
function isFlat(value: Wire | undefined): boolean {
  if (Array.isArray(value)) return value.length === 0;
  if (!isWireObject(value)) return true;
  return tagOf(value) === undefined ? Object.keys(value).length === 0 : isFlat(value.value);
}

function isCell(value: Wire): boolean {
  return typeof value === 'string' ? value.length <= 120 : isFlat(value);
}
