import type { ComponentChildren, VNode } from 'preact';
import type { Wire } from '../../../base/values/wire.ts';
import type { ChoiceField } from './field.ts';
import type { Ties } from './field-frame.tsx';

interface Props {
  type: 'radio' | 'checkbox';
  ties: Ties;
  options: ChoiceField['options'];
  checked: readonly (Wire | undefined)[];
  onPress(value: Wire, index: number): void;
  children?: ComponentChildren;
}

export function Choices({ type, ties: { id, ...ties }, options, checked, onPress, children }: Props): VNode {
  return (
    <div class={options.some(({ description }) => description) ? 'choices stacked' : 'choices'}>
      {options.map(({ value, label, description }, index) => (
        <label key={index}>
          <input
            type={type}
            name={id}
            {...ties}
            checked={checked.includes(value)}
            onChange={() => onPress(value, index)}
          />
          <span>
            {label}
            {description && <small>{description}</small>}
          </span>
        </label>
      ))}
      {children}
    </div>
  );
}
