"""Who gave a command, for the log."""

from homeassistant.core import Context, HomeAssistant


async def async_origin_of(hass: HomeAssistant, context: Context | None) -> str:
    if context is None:
        return "Home Assistant"
    # A run of an automation or script stamps its context on its own state.
    for state in hass.states.async_all(("automation", "script")):
        if state.context.id == context.id:
            return f"Home Assistant ({state.entity_id})"
    user = await hass.auth.async_get_user(context.user_id) if context.user_id else None
    return f"Home Assistant (user {user.name})" if user else "Home Assistant"
