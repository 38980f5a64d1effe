"""Leads the therapist through a visit: its plan, the patient's breaks and the difficulty."""
