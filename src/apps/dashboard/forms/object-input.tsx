import type { VNode } from 'preact';
import { Icon } from '../ui/icon.tsx';
import { humanize } from '../ui/words.ts';
import type { ObjectField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';
import { FieldView } from './field-view.tsx';

export function ObjectInput({ onChange, ...props }: FieldProps<ObjectField>): VNode {
  const { field, label, bare, path, problems } = props;
  const { entries } = field;
  return (
    <FieldFrame {...props} group>
      {() => (
        <>
          {entries && (
            <div class={bare ? 'fields' : 'fields inset'}>
              {entries.map(([key, child], index) => (
                <FieldView
                  key={key}
                  field={child}
                  label={humanize(key)}
                  path={[...path, key]}
                  problems={problems}
                  onChange={(next) => onChange({ ...field, entries: entries.with(index, [key, next]) })}
                />
              ))}
            </div>
          )}
          {field.ifEmpty && (
            <button
              type="button"
              class="small"
              aria-label={`${entries ? 'Leave out' : 'Add'} ${label}`}
              onClick={() => onChange({ ...field, entries: entries ? undefined : field.blank() })}
            >
              <Icon name={entries ? 'close' : 'plus'} />
              {entries ? 'Leave out' : 'Add'}
            </button>
          )}
        </>
      )}
    </FieldFrame>
  );
}
