import type { VNode } from 'preact';
import { isWireObject, type Wire, type WireObject } from '../../../base/values/wire.ts';
import type { Question } from '../api/shapes.ts';
import type { Schema } from '../forms/schema.ts';
import { Some } from '../ui/some.tsx';
import { humanize } from '../ui/words.ts';
import { Value } from '../values/value.tsx';
import { toolCallIn } from './ways-to-answer.ts';

const FOUND_KEYS = ['field', 'value', 'page', 'line', 'text', 'corrected'];

/** What a question gives a person to look at. While they are `editing`, it leaves out what their form shows too. */
export function Facts({ question, editing }: { question: Question; editing: boolean }): VNode | null {
  const call = toolCallIn(question);
  const data = call?.input ?? question.data;
  if (call && editing) return null;
  if (data === undefined || (typeof data === 'object' && Object.keys(data ?? {}).length === 0)) return null;
  if (!Array.isArray(data) || !data.every(isFound))
    return (
      <div class="facts">
        <Value value={data} plain />
      </div>
    );
  // The form says where its own fields are printed, but not where those inside them are.
  const inForm = editing ? (question.schema as Schema).anyOf?.find(({ properties }) => properties)?.properties : {};
  const rows = data.filter(({ field }) => !Object.hasOwn(inForm ?? {}, field));
  return rows.length > 0 ? (
    <div class="facts">
      <Found rows={rows} />
    </div>
  ) : null;
}

/** Whether it is a field that an extractor has read from a document. */
function isFound(row: Wire): row is WireObject & { field: string } {
  if (!isWireObject(row) || typeof row.field !== 'string' || !('value' in row)) return false;
  return Object.keys(row).every((key) => FOUND_KEYS.includes(key));
}

function Found({ rows }: { rows: (WireObject & { field: string })[] }): VNode {
  return (
    <Some keep="first" items={rows} noun="field">
      {(shown) => (
        <dl class="pairs found">
          {shown.map(({ field, value, page, line, text, corrected }) => (
            <div key={field}>
              <dt>
                {humanize(field.replace(/\[(\d+)\]/g, (_, index) => ` ${Number(index) + 1}`).replaceAll('.', ' '))}
              </dt>
              <dd>
                <strong>
                  <Value value={value} plain />
                </strong>
                {corrected && <small>Corrected by a person</small>}
                {page !== undefined && (
                  <small>
                    Page {page}, line {line}: <q>{text}</q>
                  </small>
                )}
              </dd>
            </div>
          ))}
        </dl>
      )}
    </Some>
  );
}
